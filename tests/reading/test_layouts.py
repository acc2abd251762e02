"""Files as publishers save them give the right series or a refusal, never other values."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.layouts import LAYOUTS
from tests.support import cli, cli_json
from tsident.cli import series_options
from tsident.errors import InputError

PUBLISHED = Path(__file__).parent / "published"
EXPECTED = json.loads((PUBLISHED / "expected.json").read_text())
nan = np.nan
YEAR_SIZED = [2096, 1839, 1991, 1598, 2171, 1626, 1835, 2212, 2067]


@pytest.mark.parametrize("name", EXPECTED)
def test_published_forms_on_the_command_line(here, monkeypatch, name):
    expected = EXPECTED[name]
    words = ["explore", PUBLISHED / name, *expected["args"], "--max-order", 0, "--no-figures"]
    if "refuse" in expected:
        assert expected["refuse"] in cli(*words, status=2).stderr.replace("\n", " ")
        return
    # The JSON has no values, so the series is seen on its way to the analysis.
    seen, read_file = [], series_options.read_file

    def watched(**source):
        seen.append(read_file(**source))
        return seen[0]

    monkeypatch.setattr(series_options, "read_file", watched)
    assert cli_json(*words)["n"] == expected["n"]
    prepared = seen[0][0]
    values = prepared.values.ravel()
    found = values[0], values[-1], np.isnan(values).sum(), prepared.axis.period
    assert found == (expected["first"], expected["last"], expected["missing"], expected["period"])


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_random_series_comes_back(read, layout, seed):
    written = layout(random.Random(seed))
    try:
        observed = read("\n".join(written.lines), written.column)
    except InputError:
        if written.may_refuse:
            return
        raise
    np.testing.assert_array_equal(observed.values, written.values)
    assert observed.axis.period == written.period


@pytest.mark.parametrize(
    ("text", "column", "values", "note"),
    [
        ("y\n5.5 p\n6.25r\n: c\n7 (E)\n8*\n", None, [5.5, 6.25, nan, 7, 8], "flag beside 4 values"),
        ("y\n950\n1.25K\n2.5M\n", None, [950, 1250, 2.5e6], "K as thousands"),
        ("date,y\n2020-01,1M\n2020-02,950\n2020-03,900\n", None, [1e6, 950, 900], "M as millions"),
        (" 9951003 980\n 970 960 950\n1020 940\n", "all", [995, 1003, 980, 970, 960, 950, 1020, 940], "across"),
        ("y\tdate\n12 118\t2020-01\n13 119\t2020-02\n14 120\t2020-03\n", None, [12118, 13119, 14120], ""),
        ("From X, Inc.\n\n,y\n202001,5\n202002,7\n202003,6\n", "y", [5, 7, 6], "Skipped 1 line above"),
        ("t;y\n1;<1\n2;2,5\n3;4\n", None, [0.5, 2.5, 4], "as 0.5"),
        ("  1.5-99.5  2.5\n -3.5 -4.5-10.5\n", "all", [1.5, -99.5, 2.5, -3.5, -4.5, -10.5], "across"),
        ("112 118\t132 129\n121 135\t148 148\n", "all", [112, 118, 132, 129, 121, 135, 148, 148], "across"),
        ("4\n5.5 3.5\n4.5 6.5\n", "all", [4, 5.5, 3.5, 4.5, 6.5], "a name or a count"),
        ("date,y\n2020-03,9\n2020-02,4\n2020-02,4\n2020-01,6\n", None, [6, 4, 9], "1 exact repeat"),
        ("Year,DOY,y\n2001,120,5\n2002,98,3\n2003,131,4\n", "y", [5, 3, 4], ""),
        ("1M,3M\n1.5,2.5\n1.2,2.2\n1.9,2.1\n", "3M", [2.5, 2.2, 2.1], ""),
        ("id\\time\t2019\t2020\t2021\nM,AT\t1\t5\t3\nM,BE\t4\t8\t6\n", "be", [4, 8, 6], "across"),
        ("north,1,5,3\nsouth,4,8,6\n", "south", [4, 8, 6], "a series to a row"),
        ("sales\n12 118\n35 104\n", None, [12118, 35104], "as one number"),
        ("Title\n112,118,132,129,121,135\n148,148\n", "all", [112, 118, 132, 129, 121, 135, 148, 148], "across"),
        ("t a b\n1 5.5 7\n2 6.5 p 9\n3 4.5 8 revised in 2024\n4 2.5 6\n", "b", [7, 9, 8, 6], "column, first on line 4"),
        ("y,time\n5,3\n7,oops\n6,1\n9,4\n", "y", [5, 7, 6, 9], "no full dates"),
        ("y,date\n50,2018\n70,2019\n5,2019 Q1\n7,2019 Q2\n6,2019 Q3\n", None, [5, 7, 6], "longer periods"),
        ("date,a,date,b\n2020-01,1,2020-03,9\n2020-02,5,2020-02,4\n2020-03,2,2020-01,6\n", "b", [6, 4, 9], ""),
        ("```json\n[5, 7, 6]\n```\n", None, [5, 7, 6], ""),
        ("share,a,b,c\nx,1600,1700,1800\ny,1810,1900,1850\nz,1700,1950,1900\n", "b", [1700, 1900, 1950], ""),
        ("a\tb\n1.5\t5\n\t\n3.5\t7\n4.5\t6\n", "b", [5, nan, 7, 6], "gap (line 3)"),
        ("a b\n1466. 3.23\n2229. 1.27\n1756. 5.86\n", "b", [3.23, 1.27, 5.86], ""),
        ("place,2019,2020,2021\nChad,5,7,6\n", "value", [5, 7, 6], "across"),
        (",0,1,2\ny,5,7,6\n", "value", [5, 7, 6], "across"),
        ("1745. 1981.\n1801. 1454.\n2011. 1789.\n", "all", [1745, 1981, 1801, 1454, 2011, 1789], "across"),
        ("# a b\n   1.5   5.5\n   3.5   7.5\n   2.5   6.5\n", "b", [5.5, 7.5, 6.5], ""),
        ("1965 2096 1839 1991 1598\n1966 2171 1626 1835 2212\n1967 2067\n", "all", YEAR_SIZED, "4 values to a row"),
        ("[[1704067200000, 5], [1704153600000, 7], [1704326400000, 6]]", None, [5, 7, nan, 6], "Unix times"),
        ('[{"y": 5}, null, {"y": 7}, {"y": 6}]', None, [5, nan, 7, 6], "gap (row 2)"),
        ("place,2019,2020,2021\nA,1,5,3\nB,4,8,6\nC,9,2,7\n", "2020", [5, 8, 2], "no full dates"),
    ],
)
def test_values_and_their_note(read, text, column, values, note):
    observed = read(text, column)
    np.testing.assert_array_equal(observed.values, values)
    assert note in " ".join(observed.notes)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("y\n1.5\n2.5\n3.5\n4.5 5.5\n", None, "line 5 has 2 cells"),
        ("y\n1.5\n2.5\n3.5\n4.5 estimated\n", None, "line 5"),
        ("[1.5, 2.5, [3], 4.5]", None, "row 3"),
        ("1960 0.71 0.2\n1961 0.63 0.9\n1965 0.44 0.1\n", "all", "dates or numbers the lines"),
        ("date,y\n2020-01,5.5\n2020-02,7.5 B\n2020-03,6.5\n", None, "line 3.*a flag or in a scale"),
        ("1.5 2.5 3.5\n4.5 5.5 6.5\n7.5 (last value is provisional)\n", "all", "line 3"),
        ("49 5.5 2.5\n50 4.5 6.5\n51 7.5 1.5\n52 3.5 8.5\n", "all", "dates or numbers the lines"),
        ("y\n£1.20\n95p\n£1.10\n", None, "'95p'"),
        ("Passengers\n112 118\n132 129\n121 135\n", None, "one number or several"),
        ("2020 1 5.5\n2020 2 6.5\n2020 3 4.5\n2020 4 3.5\n", "all", "dates or numbers the lines"),
        ("date,y\n2020-01,5\n2020,6\n2020-03,7\n2020-04,8\n", None, "line 3"),
        ("Year Q1 Q2 Q3 Q4\n2001 5 6\n2002 1 2 3 4\n2003 5 6 7 8\n", None, "line 2 has 3 cells where the table has 5"),
        ("place,2019,2020,2021\nA,1,5,3\nB,4,x,6\n", "B", "line 3: 'x'"),
        ("1900 5 6 7\n1903 8 9 3\n1906 2\n", "all", "dates or numbers the lines"),
        ("Data: 1.5 2.5\n3.5 4.5 5.5 6.5\n", "all", "line 1.*not like the other lines"),
        ("1983 1994\n3.5 4.5 5.5\n6.5 7.5 8.5\n", "all", "line 1.*not like the other lines"),
        ("3.5 4.5 1950\n6.5 7.5 1951\n1.5 2.5 1952\n", "all", "dates or numbers the lines"),
        ("shop,y\na,1\nb,5\nc,3\n\nOther\nshop,y\na,7\nb,8\nc,2\n", None, "line 6 begins a second table"),
        ("place,2019,2020,2021\nA,,,\nB,4,8,6\n", "A", "'A' has no values"),
        ("place,2001,2002,2003\nA,1,5,3\nB,7,8,2\n\nplace,2011,2012,2013\nC,4,4,5\n", "C", "no row 'C'"),
        ("".join(f"{1950 + i / 12:.3f} {i * i}\n" for i in range(9)), "all", "dates or numbers the lines"),
        ("place,year,y\nA,2001,5\nA,2002,6\nB,2001,7\nB,2002,8\n", None, "stack several series"),
    ],
)
def test_no_number_is_lost_or_made_up(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, column)


def test_a_calendar_that_r_prints_in_pieces(read):
    lines = ["     Jan Feb Mar Apr May Jun Jul Aug Sep Oct"]
    lines += [f"{2001 + year} " + " ".join(str(100 + 12 * year + month) for month in range(10)) for year in range(3)]
    lines += ["     Nov Dec", *(f"{2001 + year} {110 + 12 * year} {111 + 12 * year}" for year in range(3))]
    assert read("\n".join(lines)).values.tolist() == list(range(100, 136))


def test_a_column_named_second_is_not_a_time(read):
    text = "first,second\n5,3\n2,9\n7,4\n1,1\n"
    assert read(text, "second").notes == read(text, "first").notes == ()
    assert read("second,y\n0,3\n10,9\n20,4\n30,1\n").axis.step == 10


def test_each_json_column_keeps_its_own_dates(read):
    starts = {"a": 2001, "b": 2011, "c": 2001}
    columns = {name: dict(zip(range(start, start + 3), [5, 7, 6], strict=True)) for name, start in starts.items()}
    assert {name: int(read(json.dumps(columns), name).axis.label(0)) for name in starts} == starts
