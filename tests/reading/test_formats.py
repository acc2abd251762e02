"""Workbooks, stored numbers, JSON, archives, standard input and the bundled series."""

import gzip
import io
import json
import pickle
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.support import needs
from tsident.errors import InputError
from tsident.reading import read_series
from tsident.reading.datasets import load_dataset
from tsident.reading.source import MAX_BYTES

FRAME = pd.DataFrame({"date": pd.date_range("2020-01", periods=5, freq="MS"), "y": [987, 1.234, np.nan, 2.125, 950]})


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1, index=False)
    return buffer.getvalue()


def saved(write, *contents, **options):
    buffer = io.BytesIO()
    write(buffer, *contents, **options)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


DATED = {
    "Stata 114": lambda: saved(FRAME.to_stata, convert_dates={"date": "tm"}),
    "Stata 118": lambda: saved(FRAME.to_stata, version=118),
    "NumPy records": lambda: saved(np.save, FRAME.to_records(index=False)),
    "zip": lambda: zipped(data=FRAME.to_csv(), __MACOSX="x"),
    "zipped workbook": lambda: zipped(book=workbook(a=FRAME)),
    "bzip2": lambda: saved(FRAME.to_csv, compression="bz2"),
    "xz": lambda: saved(FRAME.to_csv, compression="xz"),
    "JSON lines": lambda: FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "JSON by date": lambda: FRAME.set_index("date").y.to_json(date_format="iso"),
    "JSON wrapped": lambda: '[{"page": 1}, ' + FRAME.to_json(orient="records", date_format="iso") + "]",
    **{
        f"JSON {orient}": lambda orient=orient: FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "records", "index", "split", "values", "table")
    },
}
UNDATED = {
    "NumPy vector": lambda: saved(np.save, FRAME.y),
    "NumPy row": lambda: saved(np.save, [FRAME.y]),
    "npz": lambda: saved(np.savez_compressed, y=FRAME.y),
    "MATLAB": lambda: saved(savemat, {"y": FRAME.y.to_numpy(), "rate": 12, "about": "text"}, do_compression=True),
    "JSON list": lambda: json.dumps(FRAME.y.tolist(), indent=1),
    "JSON lists": lambda: json.dumps({"unit": "m", "y": FRAME.y.tolist()}),
}


@pytest.mark.parametrize("form", DATED | UNDATED)
def test_other_formats(read, form):
    text_needs_a_mark = {"decimal": "point"} if form in ("zip", "bzip2", "xz") else {}
    observed = read((DATED | UNDATED)[form](), **text_needs_a_mark)
    np.testing.assert_array_equal(observed.values, FRAME.y)
    assert observed.axis.period == (12 if form in DATED else None)


def test_a_matlab_variable_is_chosen_by_name(read):
    raw = saved(savemat, {"long": np.arange(9.0) ** 2, "pair": [[5, 1], [7, 3], [6, 2]]})
    assert read(raw, "pair_2").values.tolist() == [1, 3, 2]
    assert "Left out pair_1, pair_2" in read(raw).notes[0]


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda: pickle.dumps([1.0, 2.0]), "a pickle"),
        (lambda: saved(np.save, np.array([1, "a"], dtype=object)), "need pickle"),
        (lambda: saved(np.save, np.zeros((2, 2, 2))), "3 dimensions"),
        (lambda: saved(np.save, np.zeros(5_000_001, dtype=np.int8)), "limit of 5,000,000 cells"),
        (lambda: zipped(a="1\n", b="2\n"), "archive of 2 files: a, b"),
        (lambda: zipped(a=bytes(MAX_BYTES + 1)), "limit of 50 MB"),
        (lambda: saved(savemat, {"y": np.zeros(5_000_001, np.int8)}, do_compression=True), "limit of 5,000,000"),
        (lambda: saved(savemat, {"s": {"y": [1, 2]}}), "outside any struct"),
        (lambda: "[" * 100_000, "opens as JSON"),
        (lambda: DATED["Stata 118"]()[:900], "Export it again"),
        (lambda: UNDATED["NumPy vector"]()[:-9], "Export it again"),
        # No type has this code, and SciPy crashes on it.
        (lambda: saved(savemat, {"y": [1.0, 2.0]}).replace(b"\x09\0\0\0\x10", b"\x09\x70\0\0\x10"), "damaged"),
    ],
)
def test_what_is_not_read_is_named(read, save, message):
    with pytest.raises(InputError, match=message):
        read(save())


@needs("Rscript")
@pytest.mark.parametrize(("save", "kind"), [("saveRDS(UKgas, 'gas')", ".rds"), ("save(UKgas, file = 'gas')", ".RData")])
def test_the_line_of_r_in_a_refusal_exports_the_series(here, save, kind):
    subprocess.run(["Rscript", "-e", save], check=True)
    with pytest.raises(InputError, match=kind) as refusal:
        read_series("gas")
    subprocess.run(["Rscript", "-e", str(refusal.value).partition("In R: ")[2]], check=True)
    observed = read_series("data.csv")
    assert (observed.values[0], len(observed.values), observed.axis.label(0)) == (160.1, 108, "1960-Q1")


@pytest.mark.parametrize(
    "save",
    [
        lambda: workbook(notes=pd.DataFrame({"about": ["made in", 2024]}), data=FRAME),
        lambda: FRAME.to_parquet(),
        lambda: FRAME.set_index("date").to_period("M").to_parquet(),
        lambda: FRAME.astype({"y": "Float64"}).to_parquet(),
    ],
    ids=["xlsx", "parquet", "period index", "nullable"],
)
def test_stored_numbers_are_never_ambiguous(read, save):
    observed = read(save())
    np.testing.assert_array_equal(observed.values, FRAME.y)
    assert observed.axis.future_labels(1) == ["2020-06"]


def test_several_sheets_need_a_choice(read):
    raw = workbook(North=FRAME, South=FRAME.assign(y=[1, 2, 3, 5, np.inf]))
    with pytest.raises(InputError, match=r"North, South.*--sheet"):
        read(raw)
    assert read(raw, sheet="north").values[0] == 987
    with pytest.raises(InputError, match=r"sheet 'South', row 8.*infinite"):
        read(raw, sheet="2")


@pytest.mark.parametrize("save", [lambda: workbook(a=FRAME), FRAME.to_parquet, lambda: gzip.compress(b"1\n" * 99)])
def test_a_truncated_file_is_refused(read, save):
    with pytest.raises(InputError, match=r"again"):
        read(save()[:-20])


def test_gzipped_utf16_on_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress("y\r\n5\r\n3\r\n".encode("utf-16")))))
    assert read_series("-").values.tolist() == [5, 3]


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    for name, message in [("large.csv", "limit of 50 MB"), ("larg.csv", "Did you mean 'large.csv'"), ("", "folder")]:
        with pytest.raises(InputError, match=message):
            read_series(tmp_path / name)


def test_a_long_file_is_checked_to_its_end(read):
    rows = [f"{i},{i % 7}.5" for i in range(20_000)]
    rows[12_345] = "12345,oops"
    with pytest.raises(InputError, match="line 12346"):
        read("\n".join(rows))


@pytest.mark.parametrize(
    ("name", "total", "last", "period"),
    [
        ("Internet", 13708, "100", None),
        ("airline", 40363, "1960-12", 12),
        ("seatbelts", 320699, "1984-12", 12),
        ("nile", 91935, "1970", None),
    ],
)
def test_bundled_series_sum_as_in_r(name, total, last, period):
    observed = load_dataset(name)
    assert (observed.values.sum(), observed.axis.labels()[-1], observed.axis.period) == (total, last, period)


def test_the_seat_belt_law_starts_in_february_1983():
    seatbelts = load_dataset("seatbelts")
    assert seatbelts.other("law").argmax() == seatbelts.axis.index_of("1983-02")
