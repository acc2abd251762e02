"""Files whose plain reading is wrong: financial years, summer time, accountants' dashes and wrapped lines."""

import calendar
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tsident.errors import InputError

VALUES = [100.5 + i * i % 37 for i in range(36)]
MONTHS = list(calendar.month_abbr)


def table(header, times, way=1):
    return "\n".join([header, *[f"{time},{value}" for time, value in zip(times, VALUES, strict=True)][::way]])


def notes(observed):
    return " ".join(observed.notes)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Year,Month,y", "{year},{name}"),
        ("FY,Month,y", "FY{year},{month}"),
        ("Financial year,Month,y", "{year}/{next},{name}"),
        ("date,y", "{year}-{month:02}"),
        ("date,y", "{year}.{month:02}"),
    ],
)
def test_a_financial_year_keeps_its_order(read, header, spelling, way):
    pairs = [(2015 + i // 12, (i + 3) % 12 + 1) for i in range(36)]
    times = [spelling.format(year=y, next=y + 1, month=m, name=MONTHS[m]) for y, m in pairs]
    observed = read(table(header, times, way))
    assert observed.values.tolist() == VALUES
    assert (observed.axis.label(0), observed.axis.period) == ("2015-04", 12)
    assert "financial year" in notes(observed)


def test_years_listed_newest_first_are_not_financial(read):
    observed = read(table("Year,Month,y", [f"{2017 - i // 12},{i % 12 + 1}" for i in range(36)]))
    assert observed.values.tolist() == VALUES[24:] + VALUES[12:24] + VALUES[:12]
    assert "Sorted the rows by 'Year' and 'Month'" in notes(observed)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("first", [1, 7])
def test_calendars(read, first, turned):
    frame = pd.DataFrame(np.reshape(VALUES, (3, 12)), [2015, 2016, 2017], MONTHS[first:] + MONTHS[1:first])
    observed = read((frame.T if turned else frame).to_csv())
    assert (observed.values.tolist(), observed.axis.label(0)) == (VALUES, f"2015-{first:02}")


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("start", "step", "zone"),
    [
        ("2023-03-25 12:00", "h", "Europe/London"),
        ("2023-10-28 12:00", "h", "Europe/Berlin"),
        ("2023-11-05 00:00", "15min", "America/Chicago"),
        ("2023-09-30 20:00", "30min", "Australia/Sydney"),
    ],
)
def test_a_change_of_the_clocks_is_no_gap(read, start, step, zone, way):
    times = pd.date_range(start, periods=36, freq=step, tz=zone).tz_localize(None)
    observed = read(table("t,y", times, way))
    assert (observed.values.tolist(), observed.axis.label(0)) == (VALUES, start)
    assert "clocks change" in notes(observed)


@pytest.mark.parametrize(("start", "zone"), [("2023-03-18 12:00", None), ("2023-03-25 12:00", "UTC")])
def test_any_other_absent_hour_is_a_gap(read, start, zone):
    observed = read(table("t,y", pd.date_range(start, periods=37, freq="h", tz=zone).delete(13)))
    assert np.flatnonzero(np.isnan(observed.values)).tolist() == [13]


def test_the_largest_move_is_reported(read):
    observed = read("date,y\n2024-03-15,1\n2024-03-22,5\n2024-03-28,2\n2024-04-05,7\n2024-04-12,3\n")
    assert "'2024-03-28' (line 4), is shown as 2024-03-29" in notes(observed)


@pytest.mark.parametrize(
    ("text", "options", "middle", "note"),
    [
        ('t,y\n1," 1,200.50 "\n2, -   \n3, (7.00)\n', {}, 0, "as 0"),
        ('y\n" 1,200.50 "\n -   \n (7.00)\n', {}, 0, "as 0"),
        ('t,y\n1," $ 1,200.50 "\n2, $ -   \n3, $ (7.00)\n', {}, 0, "as 0"),
        ("t;y\n1; 1.200,50 € \n2; -   € \n3;-7,00 € \n", {}, 0, "as 0"),
        ('t,y\n1," 1,200.50 "\n2, -   \n3, (7.00)\n', {"missing": ("-",)}, np.nan, "gap (line 3)"),
        ("t,y\n1,1200.5\n2,-   \n3,-7  \n", {}, np.nan, "If it stands for zero"),
    ],
)
def test_dashes(read, text, options, middle, note):
    observed = read(text, **options)
    np.testing.assert_array_equal(observed.values, [1200.5, middle, -7])
    assert note in notes(observed)


@pytest.mark.parametrize("count", [35, 36, 33])
@pytest.mark.parametrize("whole", [False, True])
def test_values_wrapped_over_lines(read, count, whole):
    values = [int(value) if whole else value for value in VALUES[:count]]
    text = "\n".join(" ".join(map(str, values[i : i + 5])) for i in range(0, count, 5))
    with pytest.raises(InputError, match="--column all"):
        read(text)
    assert read(text, "all", separator="space" if whole else None).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("12 118 132\n35 148 148\n9 100 200\n", None, "one number or several"),
        ("112,118,132,129,121\n135,148,148,136,119\n104\n", None, "one number or several"),
        ("1.5 2 3\n4 5 6\nx 7 8\n", "all", "line 3: 'x'"),
    ],
)
def test_doubtful_wrapped_lines_are_refused(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, column)


def test_a_column_named_all_is_that_column(read):
    assert read("men,All\n1,5\n7,9\n2,3\n", "all").values.tolist() == [5, 9, 3]
    with pytest.raises(InputError, match="no column 'all'"):
        read("men,women\n1,5\n7,9\n2,3\n", "all")


def test_a_vector_as_r_prints_it(read):
    text = (
        "Time Series:\nStart = 1871 \nEnd = 1877 \nFrequency = 1 \n[1] 1120 1160  963\n[4]   NA 1160  813\n[7] 1230\n"
    )
    np.testing.assert_array_equal(read(text).values, [1120, 1160, 963, np.nan, 1160, 813, 1230])
    with pytest.raises(InputError, match=r"line 7 starts at \[8\]"):
        read(text.replace("[7]", "[8]"))


def test_periods_in_parquet_are_dates_in_a_fresh_process(tmp_path):
    """Writing the file teaches pyarrow about periods, which would hide a reader that does not."""
    path = tmp_path / "data.parquet"
    pd.DataFrame({"y": VALUES}, pd.period_range("2015-01", periods=36, freq="M")).to_parquet(path)
    code = "import sys; from tsident.reading import read_series; print(read_series(sys.argv[1]).axis.label(0))"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "2015-01"


def test_an_index_of_years_in_parquet_is_kept(read):
    observed = read(pd.DataFrame({"y": VALUES}, np.delete(np.arange(1900, 1937), 5)).to_parquet())
    assert (observed.axis.label(0), np.flatnonzero(np.isnan(observed.values)).tolist()) == ("1900", [5])


def test_formulas_without_results_are_noted(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for cell in ["y", 5, 7, 6, "=A4*2"]:
        book.active.append([cell])
    book.save(buffer)
    assert "no saved result" in notes(read(buffer.getvalue()))
