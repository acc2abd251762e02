"""Advice must work: each option that a message or a note offers is taken from its text and tried."""

import re

import pytest

from tsident.errors import InputError

MONTHLY = "date,y\n2020-01,5\n2020-02,7\n2020-03,6\n2020-04,9\n"
UNDATED = "a,b\n1.5,2\n3,4\n5,6\n\nSecond\na,b\n7,8\n9,1\n2,3\n"
TWO_TABLES = MONTHLY + "\nAnnual\ndate,y\n2018,50\n2019,70\n2020,60\n"

# The file and the first options; the advice, as a pattern for the text to follow; and the series that it should give.
CASES = [
    ("35 104\n71 286\n", {}, "--separator none", [35104, 71286]),
    ("35 104\n71 286\n", {}, "--separator space.*--column all", [35, 104, 71, 286]),
    ("2001   35 104\n2002   71 286\n", {}, "--separator aligned", [35104, 71286]),
    ("Net sales\n1 118\n2 519\n1 120\n", {}, "--separator none", [1118, 2519, 1120]),
    ("12,5\n17,25\n", {}, "--separator none", [12.5, 17.25]),
    ("12,5\n17,25\n", {"column": "2"}, "--separator comma", [5, 25]),
    (
        "112 118 132 129 121\n135 148 148 136 119\n",
        {},
        "--column all",
        [112, 118, 132, 129, 121, 135, 148, 148, 136, 119],
    ),
    ("A title here\n1.5 2 3 4 5\n6 7\n", {}, "--column all", [1.5, 2, 3, 4, 5, 6, 7]),
    ("Wool price\n1.5 2\n6 7\n", {"column": "all"}, r"--skip-rows \d+", [1.5, 2, 6, 7]),
    ("3\n2001 5.5\n2002 7.5\n2003 6.5\n", {}, r"--skip-rows \d+", [5.5, 7.5, 6.5]),
    ("t y\n1 5.5\n2 7.5\n3 6.5\n4 1 2\n", {}, r"--skip-footer \d+", [5.5, 7.5, 6.5]),
    ("12a\n5\n7\n6\n", {}, r"--skip-rows \d+", [5, 7, 6]),
    ("5\n7\n6\n12a\n", {}, r"--skip-footer \d+", [5, 7, 6]),
    (MONTHLY + ",27\nSource: us\n", {}, r"--skip-footer \d+", [5, 7, 6, 9]),
    (UNDATED, {"column": "b"}, r"--skip-footer \d+", [2, 4, 6]),
    (UNDATED, {"column": "b"}, r"--skip-rows \d+", [8, 1, 3]),
    (TWO_TABLES, {}, r"--skip-rows \d+", [50, 70, 60]),
    ("date,y\n2018,50\n2019,70\n2020,60\n\n" + MONTHLY, {}, r"--skip-footer \d+", [50, 70, 60]),
    ("t;y\n1;1.234\n2;2.000\n", {}, "--decimal point", [1.234, 2]),
    ("t;y\n1;1.234\n2;2.000\n", {}, "--decimal comma", [1234, 2000]),
    ("y\n5\n\n7\n", {}, "--blank-lines skip", [5, 7]),
    ("y\n5\n7\n6\n-999\n", {}, "--missing -999", [5, 7, 6]),
    ("0\n1.5\n2.5\n0.3\n", {}, "--header", [1.5, 2.5, 0.3]),
    ("\n".join(map(str, [*range(10, 20), 145, "the end"])), {}, r"--skip-footer \d+", list(range(10, 20))),
    ("date,y\n01/01/2024,5\n01/02/2024,7\n01/03/2024,6\n", {}, "--date-order dmy", [5, 7, 6]),
    ("date,y\n2020-01-01,5\n2020-01-08,7\n2020-01-18,6\n2020-01-25,9\n", {}, "--date-column none", [5, 7, 6, 9]),
    ("date,y\n2020-03,9\n2020-02,4\n2020-02,5\n2020-01,6\n", {}, "--date-column none", [6, 5, 4, 9]),
    ("year,y\n2003,9\n2002,4\n2002,5\n2001,6\n", {}, "--date-column none", [6, 5, 4, 9]),
    ("year,y\n2001,9\n2002,4\n2002,5\n2003,6\n", {}, "--date-column none", [9, 4, 5, 6]),
    ("t,y\n1,9\n2,4\n2,5\n3,6\n", {}, "--date-column none", [9, 4, 5, 6]),
    (MONTHLY.replace("2020-03", "2020-13"), {}, "--date-column none", [5, 7, 6, 9]),
]


def as_options(advice):
    options = {}
    for flag, value in re.findall(r"--([a-z-]+)(?: (\S+))?", advice):
        name = flag.replace("-", "_")
        if name.startswith("skip"):
            options[name] = int(value)
        else:
            options[name] = (value,) if name == "missing" else value or True
    return options


def said(read, text, options):
    try:
        return " ".join(read(text, **options).notes)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("text", "options", "advice", "values"), CASES)
def test_following_the_advice_gives_the_series(read, text, options, advice, values):
    offered = re.search(advice, said(read, text, options))
    assert offered
    assert read(text, **options | as_options(offered[0])).values.tolist() == values


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n5,8\n9,1\n2,2\n",
        "5.5 8\n9.5 1\n2.5 2\n",
        "place,2019,2020,2021\nA,5,9,2\nB,8,1,2\n",
        '{"a": [{"x": 5}, {"x": 9}, {"x": 2}], "b": {"c": {"y": [8, 1, 2]}}}',
    ],
)
def test_a_listed_name_can_be_chosen(read, text):
    last_name = re.search(r", ([\w. ]+?)\.(?: Choose|$)", said(read, text, {}))[1]
    assert read(text, last_name).values.tolist() == [8, 1, 2]
