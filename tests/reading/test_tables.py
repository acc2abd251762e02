"""Separators, numbers and layout: each file is read to the right values, or refused with its cause."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tsident.errors import InputError

nan = np.nan
quick = settings(
    max_examples=60, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)

SAME_VALUES = {
    "one a line": "1.5\n-2\n30.25\n4\n",
    "one row": "1.5, -2, 30.25, 4",
    "one spaced row": "1.5 -2 30.25 4",
    "one column, decimal comma": "y\n1,5\n-2\n30,25\n4\n",
    "the same without a header": "1,5\n-2\n30,25\n4\n",
    "double spaced": "1.5\n\n-2\n\n30.25\n\n4\n",
    "trailing commas": "y,\n1.5,\n-2,\n30.25,\n4,\n",
    "semicolons": "t;y\n1;1,5\n2;-2\n3;30,25\n4;4\n",
    "quoted decimal commas": 't,y\n1,"1,5"\n2,-2\n3,"30,25"\n4,4\n',
    "spaces and decimal commas": "2020-01 1,5\n2020-02 -2,0\n2020-03 30,25\n2020-04 4,0\n",
    "aligned": "month     net sales\nJan 2020    1.5\nFeb 2020     -2\nMar 2020  30.25\nApr 2020      4\n",
    "markdown": "| t | y |\n|---|--:|\n| 1 | 1.5 |\n| 2 | -2 |\n| 3 | 30.25 |\n| 4 | 4 |\n",
    "R write.csv": '"","x"\n"1",1.5\n"2",-2\n"3",30.25\n"4",4\n',
    "R write.table": '"x"\n"1" 1.5\n"2" -2\n"3" 30.25\n"4" 4\n',
    "R write.table with commas": '"x"\n"1",1.5\n"2",-2\n"3",30.25\n"4",4\n',
    "R write.table with years": '"year" "x"\n"1" 2001 1.5\n"2" 2002 -2\n"3" 2003 30.25\n"4" 2004 4\n',
    "pandas series": ",0\n0,1.5\n1,-2\n2,30.25\n3,4\n",
    "pandas saved twice": ",Unnamed: 0,y\n0,0,1.5\n1,1,-2\n2,2,30.25\n3,3,4\n",
    "pandas index and dates": ",date,y\n0,2020-01,1.5\n1,2020-02,-2\n2,2020-03,30.25\n3,2020-04,4\n",
    "numpy": "# t y\n0.0e+00 1.5e+00\n1.0e+00 -2.0e+00\n2.0e+00 3.025e+01\n3.0e+00 4.0e+00\n",
    "fortran": "0.15D+01\n-0.2D+01\n0.3025D+02\n0.4D+01\n",
    "title and footer": "Sales\nRows,4\n\ndate,y\n2020-01,1.5\n2020-02,-2\n2020-03,30.25\n2020-04,4\nSource: us\n",
    "title without a header": "Sales by month\n2020-01,1.5\n2020-02,-2\n2020-03,30.25\n2020-04,4\n",
    "total": "shop,y\na,1.5\nb,-2\nc,30.25\nd,4\nTotal,33.75\n",
    "comments": "# made by hand\ny\n1.5\n# a remark\n-2\n30.25\n4\n",
    "joined files": "t,y\n1,1.5\n2,-2\nt,y\n3,30.25\n4,4\n",
    "accountants": "y\n$1.50\n($2.00)\n$30.25\n$4.00\n",
    "typography": "y\n１.５\n−2\n+30.25\n4\n",
    "a year as the name": "date,2020\n2020-01,1.5\n2020-02,-2\n2020-03,30.25\n2020-04,4\n",
    "durations named time": "run,time\n1,1.5\n2,-2\n3,30.25\n4,4\n",
    "digits in a text column": "t,code,y\n1,AB123456,1.5\n2,AB223456,-2\n3,AB323456,30.25\n4,AB423456,4\n",
    "addresses": "t,address,y\n1,12 A St 90210,1.5\n2,14 A St 90211,-2\n3,1 B Rd 10001,30.25\n4,7 B Rd 10002,4\n",
    "missing at both ends": "y\nNA\n1.5\n-2\n30.25\n4\nNA\n",
}


@pytest.mark.parametrize("text", SAME_VALUES.values(), ids=SAME_VALUES)
def test_one_series_saved_many_ways(read, text):
    assert read(text).values.tolist() == [1.5, -2, 30.25, 4]


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('t,y\n1,"1,234"\n2,"2,000"\n3,"1,100"\n', {}, [1234, 2000, 1100]),
        ("y\n987\n1,234\n1,100\n", {}, [987, 1234, 1100]),
        ("t;y\n1;1.234,5\n2;2.000\n3;7\n", {}, [1234.5, 2000, 7]),
        ("t;x;y\n1;0,5;1.234\n2;0,25;2.000\n3;1;1.100\n", {"column": "Y"}, [1234, 2000, 1100]),
        ("t;y\n1;1.234\n2;2.000\n", {"decimal": "comma"}, [1234, 2000]),
        ("t;y\n1;1.234\n2;2.000\n", {"decimal": "."}, [1.234, 2]),
        ("y\n1\u202f234,5\n1'000\n", {}, [1234.5, 1000]),
        ("y\n12,34,567\n999\n", {}, [1234567, 999]),
        ("1.234\n2.000\n", {}, [1.234, 2]),
        ("1,5\n2,7\n3,4\n4,9\n", {}, [5, 7, 4, 9]),
        ("1 112\n2 118\n3 132\n4 129\n", {}, [112, 118, 132, 129]),
        ("12,5\n17,25\n", {"separator": "none"}, [12.5, 17.25]),
        ("1\n2\n3\n4\n", {}, [1, 2, 3, 4]),
        ("t,y\n1,1\n2,2\n3,3\n4,4\n", {}, [1, 2, 3, 4]),
        ("t,y\n1,7\n2,7\n3,7\n", {}, [7, 7, 7]),
        ("y\n1\nNA\n#N/A\n.\n-\nnull\n2\n", {}, [1, nan, nan, nan, nan, nan, 2]),
        ('y\n1\n""\n2\n', {}, [1, nan, 2]),
        ("y\n1\n\n2\n", {"blank_lines": "gap"}, [1, nan, 2]),
        ("y\n1\n\n2\n", {"blank_lines": "skip"}, [1, 2]),
        ("y\n1\n-999.0\nx\n2\n", {"missing": ("-999", "x")}, [1, nan, nan, 2]),
        ("t     a     b\n1   1.5   7.0\n2         8.0\n3   2.5   9.0\n", {"column": "a"}, [1.5, nan, 2.5]),
        ("2020\n5\n6\n", {"header": True}, [5, 6]),
        ("3\n5\n6\n11\n", {"skip_rows": 1, "skip_footer": 1}, [5, 6]),
        ("a,b\n5,oops\n9,1\n2,2\n", {"column": "1"}, [5, 9, 2]),
        ("# a b\n5 8\n9 1\n2 2\n", {"column": "b"}, [8, 1, 2]),
    ],
)
def test_values(read, text, options, values):
    np.testing.assert_array_equal(read(text, **options).values, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "data.csv is empty"),
        ("# only a comment\n \n", "is empty"),
        ("date,y\n", "no rows of numbers"),
        ("t,y\n1,NA\n2,NA\n3,NA\n", "no column of values"),
        (",y\n0,5 kg\n1,6 kg\n2,3 kg\n", "no column of values.*5 kg"),
        ("y\n1\n-Inf\n2\n", "line 3.*infinite.*NA"),
        ("y\n1\n1e999\n2\n", "line 3.*infinite"),
        ("y\n1\noops\n2\n3\n4\n", "line 3.*'oops'.*--missing"),
        ("y\n12a\n1\n2\n3\n", "line 2.*'12a'"),
        ("y\nabout 1237.72\n1\n2\n3\n", "line 2"),
        ("y\n1\n2\n3\n<5\n", "line 5"),
        ("y\n1\n2\n3\n12²\n", "line 5"),
        ("t,y\n1,oops\n2,5\n3,1\n4,2\n", "line 2"),
        ("t,y\n1,5\n2,1\n3,2\n4,oops\n", "line 5"),
        ("t;y\n1;1.234\n2;2.000\n", "line 2.*ambiguous.*--decimal point.*1.234.*--decimal comma.*1234"),
        ("y\n987\n1.234\n1.100\n", "ambiguous"),
        ("t\ty\n1\t1,234\n2\t2,000\n", "ambiguous"),
        ("t;y\n1;1.5\n2;2.5\n3;2,5\n", "line 4.*decimal point"),
        ("y\n5%\n0.06\n7%\n", "line 3.*one unit"),
        ("12,5\n17,25\n11,75\n", "one number or several.*--separator"),
        ("date,y\n2020-01,12,5\n2020-02,13,5\n2020-03,14,5\n", "line 2 has 3 cells"),
        ("date,y\n2020-01,987\n2020-02,1,234\n2020-03,950\n", "line 3 has 3 cells"),
        ("x,y\n1,12,5\n2,17,5\n3,14,5\n", "line 2"),
        ("t a b\n1 5 6\n2 7\n3 8 9\n", "line 3 has 2 cells"),
        ('t,y,z\n1,5,"a\n2,6,b\n3,7,c\n', "line 2.*quotation mark"),
        ("y\n1\n\n2\n", "line 3 is blank.*--blank-lines gap"),
        ("a,b\n5,8\n9,1\n2,2\n", "2 columns of numbers: a, b.*--column"),
        ('{"y": [1, 2}', "JSON"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,sales\n2020-01,5\n2020-02,6\n", "column 'sales'"),
        ("y\n1\n2\n3\nend of data\n", "line 5: 'end of data'"),
        ("y\n1\n2\n-999\n3\n", "--missing -999"),
        ("\n".join(map(str, [*range(10, 20), 145])), "sum of the others"),
        ('t,y\n1,"1,234"\n2,"2,000"\n', "as 1234; --decimal comma would make it 1.234"),
        ("y\n1\n2\n#####\n3\n", "first on line 4"),
        ("0\n1.5\n2.5\n0.3\n", "--header"),
        ("month,y\nJan,5\nFeb,6\nApr,7\n", "no full dates in 'month'"),
        ("y\n1\nNA\n2\n", "gap (line 3)"),
    ],
)
def test_choices_are_noted(read, text, note):
    assert note in " ".join(read(text).notes)


def test_messages_name_keys_for_a_config(read):
    with pytest.raises(InputError, match=r"`data: \{decimal: point\}`") as caught:
        read("t;y\n1;1.234\n2;2.000\n", in_config=True)
    assert "--" not in str(caught.value)


def test_mistyped_names_get_a_suggestion(read):
    with pytest.raises(InputError, match="Did you mean 'Sales'"):
        read("Sales,b\n1,2\n", "sails")
    with pytest.raises(InputError, match="Did you mean 'semicolon'"):
        read("1\n", separator="semicolons")


@quick
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=4, max_size=12),
    separator=st.sampled_from([",", ";", "\t", "|", "   "]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    headed=st.booleans(),
    newest_first=st.booleans(),
)
def test_any_convention_gives_the_values_back(read, cents, separator, marks, headed, newest_first):
    cells = [f"{c / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for c in cents]
    rows = [f"2020-{i:02}{separator}" + (f'"{c}"' if separator in c else c) for i, c in enumerate(cells, 1)]
    text = "\n".join([f"month{separator}y"] * headed + rows[:: -1 if newest_first else 1])
    assert read(text).values.tolist() == [c / 100 for c in cents]


PIECES = [
    *'0129,,;\t \n\n\n".-:',
    "12",
    "2020",
    "2020-01",
    "1/2/03",
    "Jan",
    "NA",
    "date",
    "year",
    "month",
    "t",
    "1e400",
]


@settings(quick, max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_gives_a_series_or_a_message(read, text):
    try:
        observed = read(text)
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert len(observed.axis.labels()) == len(observed.values)
        assert np.isfinite(observed.values[[0, -1]]).all()
