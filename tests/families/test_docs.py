"""The families' pages stay true to the code."""

import re

import pytest

from tests.families import reference
from tests.support import ROOT, cli_json


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("excerpt", blocks("writing-a-family.md", "python"), ids=lambda text: text.split()[1])
def test_the_worked_example_quotes_the_source(excerpt):
    paths = [ROOT / "tsident/kernels/garch.py", *(ROOT / "tsident/families").glob("**/*.py")]
    assert any(excerpt in path.read_text(encoding="utf-8") for path in paths)


@pytest.mark.parametrize("config", blocks("families.md", "yaml"), ids=["garch", "varma"])
def test_the_case_studies_load(here, config):
    reference.sp500_prices().iloc[-500:].rename("close").to_csv("prices.csv")
    reference.us_accounts().rename(columns={"realgdp": "gdp", "realcons": "consumption"}).to_csv(
        "accounts.csv", index=False
    )
    (here / "case.yaml").write_text(config, encoding="utf-8")
    assert all(row["crlb_sd"] > 0 for row in cli_json("plan", "case.yaml")["parameters"])
