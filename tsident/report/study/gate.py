"""The accuracy gate's files and words: the baseline that it reads, and the result that it gives."""

import io
import math
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from tsident.errors import InputError
from tsident.measures.accuracy_gate import FALSE_ALARM, KEYS, NEEDED, POWER, Check
from tsident.report.csv_files import unguarded
from tsident.study.files import write_atomically
from tsident.text import decode, printable

MAX_BYTES = 50_000_000
_CURE = "A baseline is the summary.csv that `tsident run` writes."
_MARK = "tsident check"
# How each loss reads, and the size from which it is not worth telling.
_LOSSES = {
    "bias": ("more bias by {:.2g} of the estimator's SD", 100),
    "mse": ("{:.0%} more MSE", 100),
    "coverage": ("{:.1%} of intervals more that miss", 1),
    "failures": ("{:.1%} of fits more that fail", 1),
}
_ABSENT = ["", "na", "nan", "n/a", "#n/a", "null", "none"]


def read_baseline(path: Path) -> pd.DataFrame:
    """Read a summary.csv, even one that has been through a spreadsheet."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The baseline {path} cannot be read: {error.strerror}. {_CURE}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a baseline. {_CURE}")
    lines = decode(raw, str(path)).split("\n")
    top = next((i for i, line in enumerate(lines) if all(key in line.lower() for key in KEYS)), 0)
    separator = max(",;\t|", key=lines[top].count)
    try:
        text = io.StringIO("\n".join(lines[top:]))
        frame = pd.read_csv(
            text,
            sep=separator,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            index_col=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        raise InputError(f"{path} is not a table ({str(error).strip()}). {_CURE}") from None
    frame.columns = frame.columns.str.strip().str.lower()
    if absent := [name for name in (*KEYS, *NEEDED) if name not in frame]:
        raise InputError(f"{path} has no column {', '.join(absent)}. {_CURE}")
    frame = frame.loc[:, ~frame.columns.duplicated()].fillna("").apply(lambda column: column.str.strip())
    frame = frame[(frame != "").sum(axis=1) > 1]  # Not blank rows, nor a line of comment.
    frame.index += top + 2
    if frame.empty:
        raise InputError(f"{path} has no rows, so nothing could fail against it. {_CURE}")

    for name in ("n", *NEEDED, *["intervals"] * ("intervals" in frame)):
        cells, count = frame[name].str.replace("−", "-"), name in ("n", "replications", "failures", "intervals")
        cells = cells.str.replace(r"[.,\s'](?=\d{3}\b)", "", regex=True) if count else cells.str.replace(",", ".")
        frame[name] = pd.to_numeric(cells, errors="coerce")
        if (
            bad := ~frame[name].abs().lt(2**53) if count else frame[name].isna() & ~cells.str.lower().isin(_ABSENT)
        ).any():
            raise InputError(f"{path}, line {bad.idxmax()}: {name} is '{cells[bad.idxmax()]}', not a number. {_CURE}")
        frame[name] = frame[name].astype(int if count else float)
    for bad, cause in (
        (frame.duplicated(KEYS), "this row is there twice"),
        (
            (frame["failures"] > frame["replications"]) | (frame["failures"] < 0) | (frame["replications"] < 2),
            "its counts allow no comparison",
        ),
        ((frame["coverage"] < 0) | (frame["coverage"] > 1), "coverage must be a share, from 0 to 1"),
        ((frame[["mse", "bias_mcse", "mse_mcse"]] < 0).any(axis=1), "an MSE or a Monte Carlo error is negative"),
        (
            frame["bias"].notna() & frame["bias_mcse"].isna() & (frame["replications"] - frame["failures"] > 1),
            "bias has no Monte Carlo error, so nothing could fail against it",
        ),
    ):
        if bad.any():
            raise InputError(f"{path}, line {bad.idxmax()}: {cause}. {_CURE}")
    return unguarded(frame)


def closing_sentences(check: Check) -> list[str]:
    rows = len(check.rows)
    head = (
        f"Failed: {len(check.failed)} of {rows} rows are worse."
        if check.failed
        else f"Passed: none of {rows} rows is worse."
    )
    lines = [f"{head} Over all {check.tests} tests, the chance of a false alarm is under {FALSE_ALARM:.1%}."]
    if check.tests:
        lines.append(f"In a typical row, {_reach(check.detectable)}")
    if check.added:
        lines.append(f"{check.added} new row(s) are not in the baseline, and were not checked.")
    return lines


def _reach(detectable: dict[str, float]) -> str:
    sizes = {name: detectable.get(name, math.inf) for name in _LOSSES}
    losses = [form.format(sizes[name]) for name, (form, most) in _LOSSES.items() if sizes[name] < most]
    if not losses:
        return "these replications are too few to detect any loss. Raise them, here and in the baseline."
    return f"these replications detect, with {POWER:.0%} power: {'; '.join(losses)}."


def check_junit_path(path: Path) -> None:
    """Only an empty file, or an earlier result of this command, is ever replaced."""
    try:
        if not path.exists():
            return
        if path.is_file():
            with path.open("rb") as file:
                if not (head := file.read(200)) or f'<testsuites name="{_MARK}"'.encode() in head:
                    return
    except OSError as error:
        raise InputError(f"{path} cannot be used: {error.strerror}. Choose another --junit.") from None
    raise InputError(f"{path} is in the way, and tsident did not write it. Move it, or choose another --junit.")


def write_junit(check: Check, name: str, path: Path) -> None:
    counts = {"tests": str(len(check.rows)), "failures": str(len(check.failed)), "errors": "0"}
    name = printable(name)  # XML cannot hold every character, even escaped.
    root = ElementTree.Element("testsuites", {"name": _MARK, **counts})
    suite = ElementTree.SubElement(root, "testsuite", name=name, attrib=counts)
    for row in check.rows:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=row.label)
        if row.faults:
            ElementTree.SubElement(case, "failure", message="; ".join(row.faults)).text = "\n".join(row.faults)
        if row.detectable:
            ElementTree.SubElement(case, "system-out").text = f"In this row, {_reach(row.detectable)}"
    ElementTree.SubElement(suite, "system-out").text = "\n".join(closing_sentences(check))
    ElementTree.indent(root)
    write_atomically(path.resolve(), ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")
