"""Advice must work: each option that a message or a note offers is taken from its text and tried."""

import re

import click
import numpy as np
import pytest
import yaml

from tsident.cli import series_options
from tsident.errors import InputError
from tsident.study.config.schema import DataSource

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
    ("year,y\n2001,9\n2002,4\n2002,5\n2003,6\n", {}, "--date-column none", [9, 4, 5, 6]),
    ("t,y\n1,9\n2,4\n2,5\n3,6\n", {}, "--date-column none", [9, 4, 5, 6]),
    (MONTHLY.replace("2020-03", "2020-13"), {}, "--date-column none", [5, 7, 6, 9]),
    ("date,y\n01/01/2024,5\n01/02/2024,7\n01/03/2024,6\n", {}, "--date-order mdy", [5, 7, 6]),
    ("y\n5\n\n7\n", {}, "--blank-lines gap", [5, np.nan, 7]),
    ('t,y\n1,"1,234"\n2,"2,000"\n', {}, "--decimal comma", [1.234, 2]),
]


@click.command()
@click.option("--column")
@series_options.output_and_reading
def reading_flags():
    """The product's own flags, so that advice is parsed as it would be when typed."""


def as_options(advice):
    words = [word for flag in re.findall(r"--[a-z-]+(?: \S+)?", advice) for word in flag.split()]
    return {name: value for name, value in reading_flags.make_context("", words).params.items() if value}


def said(read, text, options):
    try:
        return " ".join(read(text, **options).notes)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("text", "options", "advice", "values"), CASES)
def test_following_the_advice_gives_the_series(read, text, options, advice, values):
    offered = re.search(advice, said(read, text, options))
    assert offered
    np.testing.assert_array_equal(read(text, **options | as_options(offered[0])).values, values)


@pytest.mark.parametrize(("text", "options", "advice", "values"), CASES)
def test_a_config_is_given_the_same_advice_as_keys(read, text, options, advice, values):
    flags = as_options(re.search(advice, said(read, text, options))[0])
    offered = re.findall(r"`(data: .*?)`", said(read, text, options | {"in_config": True}))
    blocks = [DataSource(**yaml.safe_load(block)["data"]).model_dump(exclude_unset=True) for block in offered]
    # These two keys are lists in a config.
    listed = {"column": lambda name: [name], "missing": lambda words: list(map(float, words))}
    for key, value in flags.items():
        assert {key: listed[key](value) if key in listed else value} in blocks


@pytest.mark.parametrize(
    ("content", "column", "option", "value"),
    [
        ("y\n5\nx\n7\n6\n", None, "missing", ("x",)),
        ("date,y\n1 in 2024,5\n3 in 2024,7\n4 in 2024,6\n", None, "date_format", "%j in %Y"),
        ("y:t\n5:1\n:2\n7:3\n6:4\n", None, "separator", ":"),
        ("t,ść\n1,5\n3,7\n4,6\n".encode("cp1250"), "ść", "encoding", "cp1250"),
        ("due,paid,y\n2020-01,2020-02,5\n2020-02,2020-04,7\n2020-03,2020-05,6\n", None, "date_column", "paid"),
    ],
)
def test_an_option_whose_value_only_the_user_knows(read, content, column, option, value):
    assert "--" + option.replace("_", "-") in said(read, content, {"column": column})
    np.testing.assert_array_equal(read(content, column, **{option: value}).values, [5, np.nan, 7, 6])


@pytest.mark.parametrize(
    ("text", "column", "advice"),
    [
        ("1960 0.71\n1961 0.63\n1962\n1963 0.44\n1964 0.5\n", None, "--column all"),
        ('{"a": [5, 9, 2], "b": [8, 1, 2]}', "all", "--skip-rows"),
        ("10 11 12 13 14.5\n15 16 17 18 19\n20 165.5\n", "all", "--skip-footer"),
    ],
)
def test_advice_that_would_not_work_is_not_given(read, text, column, advice):
    assert advice not in said(read, text, {"column": column})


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


@pytest.mark.parametrize("times", [["2020-03", "2020-02", "2020-02", "2020-01"], [2003, 2002, 2002, 2001]])
def test_rows_that_run_newest_first_are_never_taken_so_in_silence(read, times):
    rows = [f"{time},{value}" for time, value in zip(times, [9, 4, 5, 6], strict=True)]
    newest_first, oldest_first = ("\n".join(["date,y", *each]) for each in (rows, rows[::-1]))
    with pytest.raises(InputError, match="oldest row first, and take the rows as they stand"):
        read(newest_first)
    assert read(oldest_first, date_column="none").values.tolist() == [6, 5, 4, 9]
    assert "runs newest first" in " ".join(read(newest_first, date_column="none").notes)
