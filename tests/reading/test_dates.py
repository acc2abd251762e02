"""Dates in any spelling land on one regular axis."""

import datetime

import numpy as np
import pandas as pd
import pytest

from tsident.errors import InputError


def table(times, header="date,y"):
    return "\n".join([header, *(f"{time},{i * i % 7}" for i, time in enumerate(times))])


def spelled(start, count, freq, spelling):
    return table(f'"{moment.strftime(spelling)}"' for moment in pd.date_range(start, periods=count, freq=freq))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%Y %b", "%YM%m", "%Y%m", "%Y.%m", "%Y年%m月"),
        *("%Y:%m", "%Y %m", "%Y %m %d", "%d %m %Y", "%d. %m. %Y", "%Y%m.0"),
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%d-%b-%y", "%d%b%Y", "%Y%m%d"),
        *("%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ"),
    ],
)
def test_monthly_spellings(read, spelling):
    axis = read(spelled("1949-01", 30, "MS", spelling)).axis
    assert (len(axis), axis.label(0), axis.period, axis.future_labels(1)) == (30, "1949-01", 12, ["1951-07"])


@pytest.mark.parametrize(
    ("text", "length", "first", "following", "period"),
    [
        (spelled("2020-01-31", 14, "ME", "%Y-%m-%d"), 14, "2020-01", "2021-03", 12),
        (spelled("2020-01-31", 14, "BME", "%Y-%m-%d"), 14, "2020-01", "2021-03", 12),
        (spelled("2020-03-31", 6, "QE", "%Y-%m-%d"), 6, "2020-Q1", "2021-Q3", 4),
        (spelled("1990-12-31", 6, "YE", "%Y-%m-%d"), 6, "1990", "1996", None),
        (spelled("2024-01-07", 6, "W", "%Y-%m-%d"), 6, "2024-01-07", "2024-02-18", 52),
        (spelled("2024-01-05", 14, "WOM-1FRI", "%Y-%m-%d"), 14, "2024-01", "2025-03", 12),
        (spelled("2024-01-30", 5, "D", "%Y年%m月%d日"), 5, "2024-01-30", "2024-02-04", 7),
        (spelled("2024-01-07", 20, "28D", "%Y-%m-%d"), 20, "2024-01-07", "2025-07-20", 13),
        (spelled("2024-01-01", 20, "D", "%d/%m/%Y"), 20, "2024-01-01", "2024-01-21", 7),
        (spelled("2024-01-01", 20, "D", "%m/%d/%y"), 20, "2024-01-01", "2024-01-21", 7),
        (spelled("2024-01-01", 10, "B", "%Y-%m-%d"), 10, "2024-01-01", "2024-01-15", 5),
        (spelled("2024-01-01", 30, "h", "%d %b %Y %I:%M %p"), 30, "2024-01-01 00:00", "2024-01-02 06:00", 24),
        (spelled("2024-01-01 23:00", 9, "15min", "%H:%M"), 9, "23:00", "01:15", 96),
        (table(["2019 Q4", "2020Q1", "Q2 2020"]), 3, "2019-Q4", "2020-Q3", 4),
        (table(["2020-W52", "2020-W53", "2021-W01"]), 3, "2020-12-21", "2021-01-11", 52),
        (table(["févr. 2020", "März 2020", "abril 2020"]), 3, "2020-02", "2020-05", 12),
        (table(["Nov-68", "Dec-68", "Jan-69"]), 3, "1968-11", "1969-02", 12),
        (table(["1659-01-01", "1659-02-01", "1659-03-01"]), 3, "1659-01", "1659-04", 12),
        (table([f"{1949 + i / 12:.2f}" for i in range(1, 15)], "time,y"), 14, "1949-02", "1950-04", 12),
        (table([1960, 1960.25, 1960.5, 1960.75], "time,y"), 4, "1960-Q1", "1961-Q1", 4),
        (table([1790, 1800, 1810, 1820], "census,y"), 4, "1790", "1830", None),
        (table(["1999/00", "2000/01", "2001/02", "2002/03"], "year,y"), 4, "1999", "2003", None),
        (table([45292, 45293, 45294]), 3, "2024-01-01", "2024-01-04", 7),
        (table([1704067200, 1704070800], "timestamp,y"), 2, "2024-01-01 00:00", "2024-01-01 02:00", 24),
        (table([0.1, 0.2, 0.3], "Time (s),y"), 3, "0.1", "0.4", None),
        (table(["2019,11", ",12", "2020,1"], "Year,Month,y"), 3, "2019-11", "2020-02", 12),
        (table(["2019,Nov", "2019,Dec", "2020,Jan"], "Year,Month,y"), 3, "2019-11", "2020-02", 12),
        (table(["2020,52", "2020,53", "2021,1"], "year,week,y"), 3, "2020-12-21", "2021-01-11", 52),
        ("Country,1960,1961,1962\nChad,5.1,6.2,7.7\n", 3, "1960", "1963", None),
        (table([*range(7, 13), *range(1, 7)], "month,y"), 12, "1", "13", None),
        (table(["2019,3", "2019,4", "2020,1"], "year,quarter,y"), 3, "2019-Q3", "2020-Q2", 4),
        (table(["2020,2,28", "2020,2,29", "2020,3,1"], "year,month,day,y"), 3, "2020-02-28", "2020-03-02", 7),
        (table(["2024-01-01,22:00", "2024-01-01,23:00"], "date,time,y"), 2, "2024-01-01 22:00", "2024-01-02 00:00", 24),
        (
            table(["2024-03-09 00:00-05:00", "2024-03-10 00:00-05:00", "2024-03-11 00:00-04:00"]),
            3,
            "2024-03-09",
            "2024-03-12",
            7,
        ),
        (
            table(["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00", "2024-10-27T03:00+01:00"]),
            3,
            "2024-10-27 00:00",
            "2024-10-27 03:00",
            24,
        ),
        ("     Qtr1 Qtr2 Qtr3 Qtr4\n1960 1.5 2 3 4\n1961 5 6 7 8\n", 8, "1960-Q1", "1962-Q1", 4),
        ("Jan 1949 112\nFeb 1949 118\nMar 1949 132\n", 3, "1949-01", "1949-04", 12),
        (spelled("2015-01-01", 200, "SMS", "%Y-%m-%d"), 200, "2015-01-01", "2023-05-01", 24),
        (spelled("2015-01-15", 27, "SME", "%Y-%m-%d"), 27, "2015-01-15", "2016-02-29", 24),
        (table(f"2020-{m:02}-{d:02}" for m in (1, 2, 3) for d in (1, 11, 21)), 9, "2020-01-01", "2020-04-01", 36),
        (spelled("2015-02-01", 4, "14D", "%Y-%m-%d"), 4, "2015-02-01", "2015-03-29", 26),
        (table(pd.period_range("2023-03-01", periods=5, freq="W")), 5, "2023-02-27", "2023-04-03", 52),
        (table(["2019 Nov", "2019 Dec", "2019 Total", "2020 Jan", "2020 Feb"]), 4, "2019-11", "2020-03", 12),
        (table(["30-Dec", "31-Dec", "1-Jan"]), 3, "2001-12-30", "2002-01-02", 7),
        (table(["Feb 28", "Feb 29", "Mar 01"]), 3, "2004-02-28", "2004-03-02", 7),
        (table(["1-Nov", "1-Dec", "2-Jan"]), 3, "2001-11", "2002-02", 12),
        (table(["99-11", "99-12", "00-01"]), 3, "1999-11", "2000-02", 12),
        (table(["1979,1", "1979,2", "1979,3"], "Yr,#day,y"), 3, "1979-01-01", "1979-01-04", 7),
        (table(["11/19", "12/19", "01/20"]), 3, "2019-11", "2020-02", 12),
        (table(["2019-365", "2020-001", "2020-002"]), 3, "2019-12-31", "2020-01-03", 7),
        (table(["2019-11", "2019-12", "2020-01 (p)"]), 3, "2019-11", "2020-02", 12),
        (table(["1,30", "1,31", "2,1"], "month,day,y"), 3, "2001-01-30", "2001-02-02", 7),
        (table(["2019,M11", "2019,M12", "2019,M13", "2020,M01"], "Year,Period,y"), 3, "2019-11", "2020-02", 12),
        (table(["0-4", "5-9", "10-14", "15-19"], "age,y"), 4, "1", "5", None),
        (
            table(f"2024-01-{day:02} {hour}:00" for day in (4, 5, 8) for hour in (10, 11, 12)),
            9,
            "2024-01-04 10:00",
            "2024-01-09 10:00",
            3,
        ),
        ("5\n3\n8\n", 3, "1", "4", None),
    ],
)
def test_axes(read, text, length, first, following, period):
    observed = read(text)
    axis = observed.axis
    assert (len(axis), axis.label(0), axis.future_labels(1), axis.period) == (length, first, [following], period)
    assert not np.isnan(observed.values).any()


@pytest.mark.parametrize(
    ("times", "gaps"),
    [
        (["2020-01", "2020-02", "2020-05", "2020-06"], ["2020-03", "2020-04"]),
        (["2020-01", "2020-03", "2020-04"], ["2020-02"]),
        (
            ["2020-01", "2020-03", "2020-05", "2020-07", "2020-09", "2020-11", "2020-12"],
            [f"2020-{m:02}" for m in (2, 4, 6, 8, 10)],
        ),
        (["2024-01-04", "2024-01-05", "2024-01-09", "2024-01-10"], ["2024-01-08"]),
        (["2024-01-04", "2024-01-05", "2024-01-07", "2024-01-08"], ["2024-01-06"]),
        (["2024-03-15", "2024-03-22", "2024-03-28", "2024-04-05", "2024-04-19"], ["2024-04-12"]),
        ([1871, 1872, 1874, 1875], ["1873"]),
    ],
)
def test_an_absent_date_is_a_gap(read, times, gaps):
    observed = read(table(times))
    assert [observed.axis.label(i) for i in np.flatnonzero(np.isnan(observed.values))] == gaps
    assert f"{len(gaps)} absent" in " ".join(observed.notes)


def test_rows_are_put_in_order(read):
    newest_first = read("date,y\n2020-03,9\n2020-02,4\n2020-01,6\n")
    assert newest_first.values.tolist() == [6, 4, 9]
    assert "reversed" in " ".join(newest_first.notes)
    assert read("year,y\n2002,9\n2000,4\n2003,1\n2001,6\n").values.tolist() == [4, 6, 9, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(["2020-01", "2020-02", "2020-02", "2020-03"]), "line 4: '2020-02'.*repeats line 3"),
        (table([1, 2, 2, 3], "t,y"), "line 4.*repeats line 3"),
        (table([1, 1, 2, 2, 3, 3], "t,y"), "stacks several series"),
        (spelled("2024-01-01", 9, "MS", "%d/%m/%Y"), "line 3.*ambiguous.*--date-order dmy for 2024-02-01"),
        (table(["2023-02-27", "2023-02-28", "2023-02-29"]), "line 4: '2023-02-29'.*not a date"),
        (table(["2020-01", "2020-02", "2020-03", "2200-04"]), "line 5.*not evenly spaced.*--date-column none"),
        (table(["2020-01", "", "2020-02", "2020-03"]), "line 3 has a value but nothing in column 'date'"),
        (table(["2020-01-01", "2020-01-08", "2020-01-18", "2020-01-25"]), "not evenly spaced"),
        (table(["2015-11", "2015-12", "2016-01", "2015-02", "2016-03"]), "line 5.*a year out of step"),
        (table(["2015,51", "2015,52", "2015,53", "2015,1", "2015,2"], "year,week,y"), "line 5.*financial year"),
        (table([1, 2, "inf"], "day,y"), "line 4.*infinite"),
        (table(["Jan 30", "Mar 31", "Feb 01", "Apr 02"]), "not in order"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_dates(read):
    text = spelled("2024-01-01", 9, "MS", "%d/%m/%Y")
    assert read(text, date_order="dmy").axis.period == 12
    assert read(text, date_order="mdy").axis.period == 7
    assert read(table(["01/01", "01/02", "01/03"]), date_order="mdy").axis.period == 7
    assert read(table(["01/01", "01/02", "01/03"]), date_order="dmy").axis.period == 12
    assert read(spelled("2024-01-01", 9, "D", "%j of %Y"), date_format="%j of %Y").axis.label(8) == "2024-01-09"
    assert read(table(["2020-01", "2020-01", "2020-09"]), date_column="none").values.tolist() == [0, 1, 4]


def test_other_columns_share_the_axis(read):
    observed = read("date,y,x\n2020-06,,60\n2020-05,5,50\n2020-03,3,30\n2020-02,2,20\n2020-01,,10\n", "y")
    np.testing.assert_array_equal(observed.other("X", ahead=2), [20, 30, np.nan, 50, 60, np.nan])
    assert observed.place(1).endswith("data.csv, line 4 (2020-03)")


def test_finding_a_typed_date(read):
    axis = read(spelled("1969-01", 192, "MS", "%Y-%m")).axis
    assert {axis.index_of(when) for when in ("1983-02", "Feb 1983", "1983M2", datetime.date(1983, 2, 15))} == {169}
    assert axis.window(13).index_of("1983-02") == 156
    assert axis.positions()[169] == np.datetime64("1983-02-01")
    assert read(table(range(1871, 1971), "year,y")).axis.index_of(1899) == 28
    assert read(spelled("2024-01-01", 10, "B", "%Y-%m-%d")).axis.index_of("2024-01-06") == 5
    for when, message in [
        ("1985-01", "outside"),
        ("1968-12", "outside"),
        ("soon", "not a time"),
        ("01/02/1983", "not a"),
    ]:
        with pytest.raises(InputError, match=f"{message}.*1969-01 to 1984-12"):
            axis.index_of(when)
