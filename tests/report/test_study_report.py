import html
import io
import re
import shutil
import subprocess

import numpy as np
import pytest

import tsident
from tests.support import cli, needs, write_config
from tsident.report.labels import Labels
from tsident.report.page import FIRST_ROWS, Section, write_page
from tsident.report.table import Table

ODD = "<b>a&b</b> $x_1$ 50%"
NAMES = [ODD, "../x", "=1+1", "a|b\\c {d} #e ^f ~g [h]"]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    config = {
        "name": ODD,
        "replications": 60,
        "sample_sizes": [40, 120],
        "models": {name: {"ar": [0.2 * i]} for i, name in enumerate(NAMES)},
        "estimators": ["exact_ml", {"method": "burg", "name": "[burg]"}],
        "figures": {"format": "svg", "dpi": 50, "labels": {"ar1": "$\\rho$ & co"}},
    }
    return tsident.run(config, tmp_path_factory.mktemp("odd") / "deep/out", workers=1)


@pytest.fixture
def page(odd):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, trouble = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", trouble.append)
        page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
        page.goto((odd.folder / "report.html").as_uri())
        yield page
        browser.close()
    assert trouble == []


def test_names_reach_no_file_outside_the_folder_and_come_back_as_typed(odd):
    assert all(odd.folder in path.parents for path in odd.folder.parents[1].rglob("*") if path.is_file())
    for table in (odd.summary, odd.estimates, tsident.load(odd.folder).identifiability):
        assert list(table["model"].unique()) == NAMES
    assert not re.search(r'(?m)^"?=', (odd.folder / "summary.csv").read_text())


def test_a_studys_name_stays_under_results(here):
    write_config("s.yaml", name="../x", replications=5, sample_sizes=[20], models={ODD: {"ar": [0.5]}})
    assert ODD in cli("run", "s.yaml", "--no-figures").stdout
    assert sorted(path.name for path in here.iterdir()) == ["results", "s.yaml"]


def test_figures_show_names_as_typed(odd):
    drawn = [re.findall("<!-- (.*) -->", path.read_text()) for path in odd.folder.glob("figures/rmse.*.svg")]
    titles = {html.unescape(text).partition(": ")[0] for texts in drawn for text in texts}
    assert set(NAMES) | {"$\\rho$ & co", "σ²"} <= titles


@needs("pdflatex", "pdftotext")
def test_the_latex_compiles_and_shows_names_as_typed(odd, here):
    inputs = "\\clearpage".join(path.read_text() for path in odd.folder.glob("tables/*.tex"))
    (here / "t.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{inputs}\\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True, stdin=subprocess.DEVNULL)
    text = subprocess.run(["pdftotext", "t.pdf", "-"], check=True, capture_output=True, text=True).stdout
    assert re.search(r"<b>a&b</b> \$x.1\$ 50%", text)  # LaTeX's default font draws an underscore as a rule.
    assert "[burg]" in text
    assert "$\\rho$ & co" in text
    assert "σ" in text


@needs("chromium")
def test_the_page_leads_with_the_answer_and_shows_names_as_typed(page, odd):
    assert page.locator("h1").inner_text() == ODD
    assert page.locator("h2").all_inner_texts()[:2] == ["At a glance", "The models"]
    assert page.locator(".glance th[scope=rowgroup]").all_inner_texts() == NAMES
    first = odd.parameters.iloc[0]
    assert page.locator(".mark").first.inner_text().startswith(first["verdict"])
    assert float(page.locator(".mark strong").first.inner_text()) == pytest.approx(first["rmse"], rel=0.05)
    assert "y[t] = ar1 * y[t-1] + e[t]" in page.locator(".account").last.inner_text()
    assert "ar1 = 0.6, sigma2 = 1" in page.locator(".account").last.inner_text()
    assert all(page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth > 100)"))
    assert page.locator("b").count() == 0


@needs("chromium")
def test_tables_sort_by_number(page):
    table = page.locator("section", has=page.locator("h2", has_text="Performance")).locator("table").first
    column = [text.lower() for text in table.locator("th").all_inner_texts()].index("bias")
    for descending in (False, True):
        table.locator("th").nth(column).click()
        values = [float(text.split()[0]) for text in table.locator(f"td:nth-child({column + 1})").all_inner_texts()]
        assert values == sorted(values, reverse=descending)


@needs("chromium")
def test_one_choice_by_keyboard_filters_tables_and_figures(page):
    page.focus("select[name=model]")
    for key in ("ArrowDown", "ArrowDown", "Tab", "End", "Tab", "End", "Tab", "Tab"):
        page.keyboard.press(key)
    page.keyboard.press("Enter")
    assert page.locator("th[aria-sort]").inner_text() == "model"
    rows = page.locator(".listing").first.locator("tbody tr").all_inner_texts()
    assert [row.split("\t")[:4] for row in rows] == [["../x", "120", "[burg]", name] for name in ("ar1", "sigma2")]
    page.select_option("select[name=figure]", "estimates")
    (figure,) = page.locator(".figures figure:visible").all()
    assert (figure.get_attribute("data-model"), figure.get_attribute("data-n")) == ("../x", "120")


@needs("chromium")
def test_rows_that_are_not_laid_out_can_be_filtered_sorted_and_shown(page, tmp_path):
    rows = [[f"m[a={i}]" if i else "</script>", str(i)] for i in range(700)]
    section = Section("Many", tables=[Table("T", ["model", "x"], rows[::-1])], menus={"model": ["m", "</script>"]})
    write_page(tmp_path / "page.html", "t", "", [], [section])
    page.goto((tmp_path / "page.html").as_uri())
    assert page.locator("tbody tr").count() == FIRST_ROWS
    page.locator("th").last.click()
    assert page.locator("tbody tr").first.inner_text() == "</script>\t0"
    page.select_option("select", "m")
    page.click(".more")
    assert page.locator("tbody tr").count() == 699


@needs("chromium")
@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_its_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_kind_of_figure_is_drawn(study):
    sweep = {"ar": [0.5], "ma": [0.1], "vary": {"ar1": [0.3, 0.6], "ma1": [-0.3, 0.2]}}
    models = {"m": {"ar": [0.5], "ma": [0.3]}, "sweep": sweep}
    folder = study(
        models=models, sample_sizes=[40, 80], posterior={"datasets": 2}, figures={"format": "pdf", "max_sweep": 1}
    ).folder
    files = list(folder.glob("figures/*"))
    kinds = "comparison estimators likelihood map pairs posterior priors rmse traces zip"
    assert {path.name.partition(".")[0] for path in files} == set(kinds.split())
    assert all(path.read_bytes().startswith(b"%PDF") for path in files)


@pytest.mark.parametrize(
    ("limits", "label", "labels"),
    [
        ((-0.5, 0.5), "x", ["−0.50", "−0.25", "0.00", "0.25", "0.50"]),
        ((0, 2e-8), "x", ["0", "0.5e−8", "1e−8", "1.5e−8", "2e−8"]),
        ((1e6 - 0.1, 1e6 + 0.1), "x − 1000000", ["−0.10", "−0.05", "0.00", "0.05", "0.10"]),
    ],
)
def test_ticks_can_be_read_alone(limits, label, labels):
    from tsident.report.figures import style, ticks

    axes = style.Sheet("", 1, 1, (3, 1)).axes(0, 0)
    axes.set(xlim=limits, xlabel="x", xticks=np.linspace(*limits, 5))
    ticks.set_origins(axes.figure)
    assert (axes.get_xlabel(), [text.get_text() for text in axes.get_xticklabels()]) == (label, labels)


def test_stamped_text_lands_where_matplotlib_sets_it():
    from PIL import Image, ImageFilter

    from tsident.report.figures import raster, style

    with style.applied(Labels()):
        sheet = style.Sheet(ODD, 1, 1, key=[("a line", {"color": style.RED})])
        sheet.axes(0, 0).set(xlabel="across", ylabel="up (jy)", xlim=(-3, 1e-5))
        sheet.figure.savefig(plain := io.BytesIO(), dpi=130)
        files = plain, io.BytesIO(raster.as_png(raster.as_image(sheet.figure, 130), 130))
    ours, theirs = (np.array(Image.open(f).convert("L").filter(ImageFilter.GaussianBlur(3)), float) for f in files)
    assert np.abs(ours - theirs).sum() < 0.15 * (255 - theirs).sum()


@pytest.mark.parametrize("replications", [1, 2, 3])
def test_a_tiny_study_of_white_noise_still_reports(study, replications):
    results = study(models={"noise": {}}, replications=replications, sample_sizes=[5], figures=True)
    assert list(results.summary["replications"]) == [replications]
