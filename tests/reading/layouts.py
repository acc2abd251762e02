"""Random series, written in the layouts that programs and publishers use. Each layout takes a `random.Random`."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

MONTHS = list(calendar.month_abbr)[1:]
TITLES = [
    "Sunspots",
    "Monthly sales of widgets",
    "Series Z, 1949 to 1960",
    "Flow (cubic metres) at site 12",
    "Wool price",
]


@dataclass
class Written:
    lines: list[str]
    cells: list[str]  # the series, oldest first; "nan" for a gap
    column: str | None = None
    period: int | None = None
    may_refuse: bool = False

    @property
    def values(self):
        return np.array(self.cells, dtype=float)


def draw(random, count):
    low, high = random.choice(
        [(0, 9), (10, 160), (100, 999), (-3, 3), (-150, 150), (900, 1200), (1400, 2300), (1, 5e4)]
    )
    spelling = random.choice(["{:.0f}", "{:.0f}", "{:.1f}", "{:.2f}", "{:.4e}", "{:#.0f}"])
    return [spelling.format(random.uniform(low, high)) for _ in range(count)]


def joiner(random, cells, separators=(",", ";", "\t", " ", None)):
    """A way to join cells into a line. None is fixed width, as tight as one space."""
    separator, width = random.choice(separators), max(4, *map(len, cells)) + random.choice([1, 1, 2, 4])
    if separator is None:
        return lambda row: "".join(f" {cell:>{width - 1}}" for cell in row)
    return lambda row: separator.join(map(str, row))


def chunks(cells, width):
    return [cells[start : start + width] for start in range(0, len(cells), width)]


def wrapped(random):
    cells = draw(random, random.randint(20, 90))
    join = joiner(random, cells, (" ", " ", None, None, None, "\t", ", "))
    rows = chunks(cells, random.randint(2, 14))
    if len(rows) > 3 and random.random() < 0.2:
        rows[1:2] = chunks(rows[1], len(rows[1]) // 2 + 1)
    top = random.choice([[], [], [random.choice(TITLES)], [random.choice(TITLES), ""]])
    bottom = random.choice([[], [], ["", "Source: an invented office, 1999"]])
    # A title with a word over each column may be a header.
    doubtful = bool(top) and len(top[0].split()) == len(rows[0])
    return Written([*top, *map(join, rows), *bottom], cells, "all", may_refuse=doubtful)


def wrapped_without_the_flag(random):
    written = wrapped(random)
    return Written(written.lines, written.cells, may_refuse=True)


def named_columns(random):
    count, names = random.randint(8, 40), ["north", "south", "east", "west"][: random.randint(2, 4)]
    columns = [draw(random, count) for _ in names]
    join, pick = joiner(random, sum(columns, names)), random.randrange(len(names))
    return Written([join(row) for row in [names, *zip(*columns, strict=True)]], columns[pick], names[pick])


def grouped_thousands(random):
    low, high = random.choice([(900, 1200), (1e3, 9e4), (1e5, 9e5), (1e6, 9e7)])
    cents = random.choice([0, 2])
    cells = [f"{random.uniform(low, high):.{cents}f}" for _ in range(random.randint(10, 60))]
    texts = [f"{float(cell):,.{cents}f}".replace(",", " ").replace(".", ",") for cell in cells]
    header = random.choice([[], ["sales"]])
    if random.random() < 0.5:
        return Written(header + texts, cells, may_refuse=not cents)
    lines = [f"{1950 + i}   {text:>14}" for i, text in enumerate(texts)]
    return Written([f"year   {name:>14}" for name in header] + lines, cells, may_refuse=not (cents or header))


def year_to_a_row(random):
    width, start = random.choice([12, 12, 4]), random.randint(1850, 2015)
    cells = draw(random, random.randint(2 * width + 1, 6 * width))
    join, names = joiner(random, cells), MONTHS if width == 12 else ["Q1", "Q2", "Q3", "Q4"]
    header = random.choice([[], [["Year", *names]]])
    rows = [[start + i, *row] for i, row in enumerate(chunks(cells, width))]
    column = random.choice([None, "all"]) if header or width == 12 else "all"
    top = random.choice([[], [random.choice(TITLES), ""]])
    return Written([*top, *map(join, header + rows)], cells, column, width)


def printed_by_r(random):
    names = random.choice([MONTHS, ["Qtr1", "Qtr2", "Qtr3", "Qtr4"]])
    cells = draw(random, random.randint(len(names) + 1, 50))
    width = max(map(len, cells + names))
    padded = [""] * random.randrange(len(names)) + cells
    rows = [["", *names], *([1990 + i, *row] for i, row in enumerate(chunks(padded, len(names))))]
    lines = [f"{row[0]:<4}" + "".join(f" {cell:>{width}}" for cell in row[1:]) for row in rows]
    return Written(lines, cells, random.choice([None, "all"]), len(names))


def climate_index(random):
    cells = draw(random, 12 * random.randint(2, 5))
    join, rows = joiner(random, cells, [None]), chunks(cells, 12)
    lines = [f" 1948 {1947 + len(rows)}", *(join([1948 + i, *row]) for i, row in enumerate(rows))]
    return Written([*lines, "  -99.99", " Index 3.4 from an invented centre"], cells, None, 12)


def dates_in_parts(random):
    step, period, parts = random.choice(
        [
            ("MS", 12, ["year", "month"]),
            ("QS", 4, ["year", "quarter"]),
            ("D", 7, ["year", "month", "day"]),
            ("D", 7, ["year", "day_of_year"]),
            ("h", 24, ["year", "month", "day", "hour"]),
        ]
    )
    count = random.randint(30, 70)
    times = pd.date_range(f"{random.randint(1900, 2020)}-{random.randint(3, 12)}-20", periods=count, freq=step)
    cells, other = draw(random, count), draw(random, count)
    join, flag = joiner(random, cells + other), random.choice(["", "*", "Provisional"])
    rows = [[*(getattr(time, part) for part in parts), cells[i], other[i]] for i, time in enumerate(times)]
    rows[-3:] = [[*row, flag] if flag else row for row in rows[-3:]]
    if random.random() < 0.5:
        return Written(["# invented", *map(join, rows)], cells, str(len(parts) + 1), period)
    return Written([join(row) for row in [[*parts, "y", "z"], *rows]], cells, "y", period)


def several_tables(random):
    years = random.randint(2, 5)
    cells, separator = draw(random, 12 * years), random.choice([",", "\t", ";", "   "])
    spelling = random.choice(["{}{:02}", "{}-{:02}", "{}M{:02}"])
    monthly = [spelling.format(2001 + i // 12, i % 12 + 1) + separator + cell for i, cell in enumerate(cells)]
    annual = [f"{2001 + i}{separator}{cell}" for i, cell in enumerate(draw(random, years))]
    again = [line.split(separator)[0] + separator + "7" for line in monthly]
    header = f"date{separator}y"
    lines = random.choice(
        [
            [header, *annual, *monthly],
            [header, *monthly, "", *annual],
            [header, *monthly, "", "Annual figures", header, *annual, "", "Copyright 2022 Nobody"],
            ["Annual", header, *annual, "", "Monthly", header, *monthly],
            ["Weighted", header, *monthly, "", "Unweighted", header, *again],
            [f"date{separator}x", *again, "", header, *monthly],
            [header, *monthly[:14], "", "Continued", header, *monthly[14:]],
            [header, *(line for year in range(years) for line in [*monthly[12 * year :][:12], annual[year]])],
        ]
    )
    return Written(lines, cells, "y", 12)


def series_to_a_row(random):
    count = random.randint(6, 40)
    period, times = random.choice(
        [
            (None, [str(1960 + i) for i in range(count)]),
            (None, [f"{1960 + i} [YR{1960 + i}]" for i in range(count)]),
            (4, [f"{2000 + i // 4}-Q{i % 4 + 1}" for i in range(count)]),
            (12, [f"{2000 + i // 12}M{i % 12 + 1:02}" for i in range(count)]),
        ]
    )
    places = ["Alphaland", "Beta Coast", "Gamma", "Delta"][: random.randint(1, 4)]
    series = {place: draw(random, count) for place in places}
    place, way, separator = random.choice(places), random.choice([1, -1]), random.choice([",", "\t", ";"])
    written = {name: [cell + random.choice(["", "", " p", " be"]) for cell in cells] for name, cells in series.items()}
    written = {name: [cell.replace(". ", " ") for cell in cells] for name, cells in written.items()}
    written[place][2], series[place][2] = random.choice(["", "..", ":", ": c"]), "nan"
    rows = [["Indicator", "Country", "Code", *times[::way]]]
    rows += [["Output", name, name[:3].upper(), *written[name][::way]] for name in places]
    top = random.choice([[], [f"Last updated{separator}2020-05-02", ""]])
    lines = [*top, *map(separator.join, rows), *random.choice([[], ["", "Data from an invented database"]])]
    return Written(lines, series[place], random.choice([place, place[:3].upper()]), period)


def business_days(random):
    days = pd.date_range(f"2023-{random.randint(1, 12)}-{random.randint(1, 28)}", periods=random.randint(35, 80))
    open_days = days[days.day_of_week < 5]
    cells = draw(random, len(open_days))
    rows = dict(zip(open_days, cells, strict=True))
    kind = random.choice(["listed", "stray", "repeat"])
    if kind == "listed":
        rows |= dict.fromkeys(days[days.day_of_week >= 5], random.choice(["", ".", "ND", "#N/A"]))
    elif kind == "stray":
        rows[random.choice(list(days[days.day_of_week >= 5]))] = cells[0]
    spelling = random.choice(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"])
    lines = [f"{day:{spelling}},{rows[day]}" for day in sorted(rows)][:: random.choice([1, -1])]
    if kind == "repeat":
        lines.insert(9, lines[9])
    return Written(["DATE,RATE", *lines], cells, None, 5)


def opening_hours(random):
    zone = random.choice(["America/New_York", "Europe/Berlin", "Australia/Sydney", "Asia/Tokyo"])
    step, opens = random.choice([15, 30, 60]), random.choice([480, 570, 600])
    minutes = list(range(opens, opens + 420, step))
    if random.random() < 0.3:
        minutes = [minute for minute in minutes if not 720 <= minute < 780]
    days = pd.bdate_range(random.choice(["2024-03-05", "2024-06-12", "2024-10-22"]), periods=random.randint(2, 9))
    times = pd.DatetimeIndex([day + pd.Timedelta(minutes=minute) for day in days for minute in minutes])
    times = random.choice([times, times.tz_localize(zone), times.tz_localize(zone).tz_convert("UTC")])
    cells = draw(random, len(times))
    lines = [f"{time},{cell}" for time, cell in zip(times, cells, strict=True)]
    return Written(["Datetime,Close", *lines], cells, None, len(minutes))


def no_year(random):
    step, period = random.choice([("D", 7), ("B", 5), ("W", 52)])
    start = f"{random.randint(2015, 2024)}-{random.randint(1, 12)}-{random.randint(1, 28)}"
    days = pd.date_range(start, periods=random.randint(35, 70), freq=step)
    spelling = random.choice(["{0.day}-{0:%b}", "{0:%b %d}", "{0:%d %B}", "{0:%m/%d}", "{0:%d/%m}", "{0:%d.%m.}"])
    cells = draw(random, len(days))
    lines = [f"{spelling.format(day)};{cell}" for day, cell in zip(days, cells, strict=True)]
    return Written(["date;y", *lines[:: random.choice([1, -1])]], cells, None, period)


LAYOUTS = [
    wrapped,
    wrapped_without_the_flag,
    named_columns,
    grouped_thousands,
    year_to_a_row,
    printed_by_r,
    climate_index,
    dates_in_parts,
    several_tables,
    series_to_a_row,
    business_days,
    opening_hours,
    no_year,
]
