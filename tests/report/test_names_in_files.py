"""Users' names in LaTeX, whatever their script, and in file names, whatever the file system."""

import subprocess
from pathlib import Path

import pytest

import tsident
from tests.support import needs
from tsident.report.table import Table

# Latin, Greek and Cyrillic; punctuation, scripts, currencies, arrows and operators; ligatures, Chinese and emoji.
RANGES = [(0, 0x460), (0x1E00, 0x1F00), (0x2000, 0x2300), (0xFB00, 0xFB07), (0x4E00, 0x4E10), (0x1F600, 0x1F610)]


def typeset(tables, preamble=""):
    body = "\\clearpage\n".join(table.latex() for table in tables)
    Path("t.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}{preamble}\\begin{{document}}\\listoftables\n"
        f"{body}\\end{{document}}",
        encoding="utf-8",
    )
    for _ in range(2):  # The second run reads the list of tables.
        done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, stdin=subprocess.DEVNULL)
        assert not done.returncode, done.stdout[-800:].decode(errors="replace")
    return subprocess.run(["pdftotext", "t.pdf", "-"], check=True, capture_output=True, encoding="utf-8").stdout


@needs("pdflatex", "pdftotext")
def test_every_character_compiles_in_a_caption_a_heading_and_a_cell(here):
    characters = "".join(chr(code) for first, last in RANGES for code in range(first, last))
    names = [characters[i : i + 64] for i in range(0, len(characters), 64)]
    assert "Table 30" in typeset([Table(name, [name, "x"], [[name, "1"]]) for name in names])


@needs("pdflatex", "pdftotext")
def test_symbols_are_set_and_what_the_fonts_lack_is_named(here):
    rows = [["Δ ≤ ≥ Ω ± σ² φ₁", "1e-5"], ["中 Þ ß", "-2e3"]]
    text = typeset([Table("Bias of 文", ["name", "x"], rows)]).replace("∆", "Δ").replace("\u2126", "Ω")
    assert "Δ≤≥Ω±σ2ϕ1" in "".join(text.split()).replace("φ", "ϕ")
    assert "[U+4E2D] [U+00DE] ß" in text and text.count("Bias of [U+6587]") == 2


@needs("pdflatex", "pdftotext")
def test_a_character_that_the_document_provides_is_used(here):
    table = Table("Bias", ["name", "x"], [["a中b", "1"]])
    assert "aZHONGb" in typeset([table], r"\DeclareUnicodeCharacter{4E2D}{ZHONG}")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_figures_of_names_that_differ_only_in_case_have_files_of_their_own(here):
    models = {"AR": {"ar": [0.5]}, "ar": {"ar": [-0.5]}, "Other": {"ar": [0.1]}}
    config = {"replications": 10, "sample_sizes": [30], "models": models, "estimators": ["burg"], "posterior": False}
    tsident.run(config | {"figures": {"dpi": 50}}, "out", workers=1)
    files = [path.name for path in Path("out/figures").iterdir()]
    assert len({file.lower() for file in files}) == len(files)
    assert len([file for file in files if file.startswith("estimators.")]) == 3
    assert "estimators.Other.png" in files
