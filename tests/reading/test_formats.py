"""Workbooks, Parquet, gzip, standard input and the bundled series."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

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
