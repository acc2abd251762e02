"""The manual's links, commands and configs work as they are written."""

import re
import shlex

import click
import pytest
import yaml

import tsident
from tests.support import ROOT, cli
from tsident.cli import commands
from tsident.study import plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def words_of(line):
    return shlex.split(re.split(r" [>|&]", line)[0], comments=True)[1:]


def studies():
    """The whole configs of simulations. Those that need a file are run by their own pages' tests."""
    for page in PAGES:
        for i, text in enumerate(blocks(page, "yaml")):
            if re.search(r"(?m)^models:", text) and not re.search(r"(?m)^data:|\.py:", text):
                yield pytest.param(yaml.safe_load(text), id=f"{page.stem}-{i}")


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)"\s]+)', page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert target.is_dir() or target.stat().st_size, link
        assert not anchor or anchor in anchors(target), link


def test_the_pages_that_code_and_configs_name_exist():
    sources = [*(ROOT / "tsident").rglob("*.py"), *(ROOT / "configs").glob("*.yaml")]
    named = {link for path in sources for link in re.findall(r"docs/[\w-]+\.md", path.read_text(encoding="utf-8"))}
    assert [link for link in named if not (ROOT / link).exists()] == []


@each_page
def test_commands_have_the_flags_that_are_shown(page):
    text = page.read_text(encoding="utf-8")
    for line in re.findall(r"(?m)^tsident .*", "".join(blocks(page, "bash"))) + re.findall(
        r"`(tsident \w[^`]*)`", text
    ):
        name, *words = words_of(" ".join(line.split()))
        command = commands.get_command(click.Context(commands), name)
        flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)} | {"--help"}
        assert {word for word in words if word.startswith("--")} <= flags, line


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("config", list(studies()))
def test_configs_run(tmp_path, config):
    small = {"replications": 3, "verdicts": False, "posterior": False}
    if "dataset" not in config:
        small["sample_sizes"] = config.get("sample_sizes", [100])[:1]
    assert tsident.run(config | small, tmp_path, workers=1, figures=False).summary["mean"].notna().any()


def test_the_tutorial(here, monkeypatch):
    page = ROOT / "docs/tutorial.md"
    (model, addition), (run, search, run_again) = blocks(page, "yaml"), map(words_of, blocks(page, "bash"))
    first, _, last = blocks(page, "text")

    def verdicts(output):
        return re.findall(r"(?m)^(?:weak|identified) +\w+, n = \d+", output)

    (here / "counts.yaml").write_text(model, encoding="utf-8")
    assert verdicts(cli(*run, "--workers", 1, "--no-figures").stdout) == verdicts(first)
    monkeypatch.setattr(plan, "MODEL_BUDGET", 1_000_000)  # The search itself has tests of its own.
    assert "n for SD 0.1" in cli(*search).stdout

    (here / "counts.yaml").write_text((model + addition).replace("[30]", "[30, 150]"), encoding="utf-8")
    assert verdicts(cli(*run_again, "--workers", 1).stdout) == verdicts(last)
    for file in re.findall(r"`((?:tables|figures)/[\w.]+)`", page.read_text(encoding="utf-8")):
        assert (here / "results/counts" / file).exists()
    assert "error variance" in (here / "results/counts/tables/rmse.tex").read_text(encoding="utf-8")
