"""One invented series in the forms that publishers and programs save, read whole and with its dates."""

import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.support import needs
from tsident.reading import read_series

Y = [round(100 + i * i % 37 + i % 7 / 10, 1) for i in range(36)]
MONTHS = pd.date_range("2019-01", periods=36, freq="MS")
DAYS = pd.bdate_range("2024-01-15", periods=36)
YEARS = pd.date_range("1985", periods=36, freq="YS")
WEEKS = pd.date_range("2024-01-07", periods=36, freq="W")
MONTHLY, DAILY, YEARLY, WEEKLY = ("2019-01", 12), ("2024-01-15", 5), ("1985", None), ("2024-01-07", 52)
NAMES = [f"{month:%b}" for month in MONTHS[:12]]


def each(spelling, times, between="\n", way=1):
    return between.join([spelling.format(t=t, y=y) for t, y in zip(times, Y, strict=True)][::way])


def by_year(spelling, between="", end=""):
    rows = [[str(2019 + i), *map(spelling.format, Y[12 * i : 12 * i + 12])] for i in range(3)]
    return "\n".join(between.join(row) + end for row in rows)


def records(make, times):
    return [make(t, y) for t, y in zip(times, Y, strict=True)]


# The text, the column to ask for, and the first date with the seasonal period.
FILES = {
    "FRED csv": ("observation_date,UNRATE\n" + each("{t:%F},{y}", MONTHS), None, MONTHLY),
    "FRED text": (
        "Title:               Unemployment Rate\nSeries ID:           UNRATE\nFrequency:           Monthly\n"
        "Date Range:          2019-01-01 to 2021-12-01\nLast Updated:        2022-01-07 7:44 AM CST\n"
        "Notes:               People 16 years of age and older, who reside in 1 of the 50 states\n"
        "                     or the District of Columbia.\n\nDATE        VALUE\n" + each("{t:%F}  {y}", MONTHS),
        None,
        MONTHLY,
    ),
    "FRED JSON": (
        json.dumps(
            {
                "count": 36,
                "observations": records(
                    lambda t, y: {"realtime_start": "2024-05-01", "date": f"{t:%F}", "value": str(y)}, MONTHS
                ),
            }
        ),
        None,
        MONTHLY,
    ),
    "FRED-MD": ("sasdate,RPI,INDPRO\nTransform:,5,5\n" + each("{t.month}/1/{t.year},7,{y}", MONTHS), "INDPRO", MONTHLY),
    "ONS": (
        '"Title","CPI INDEX 00: ALL ITEMS 2015=100"\n"CDID","D7BT"\n"PreUnit",""\n"Unit","Index, base year = 100"\n'
        '"Release date","16-02-2022"\n"Next release","23 March 2022"\n"Important notes",\n'
        + "".join(f'"{year}","107.8"\n' for year in (2019, 2020, 2021))
        + "".join(f'"{year} Q{quarter}","106.5"\n' for year in (2019, 2020, 2021) for quarter in (1, 2, 3, 4))
        + each('"{t:%Y %b}","{y}"', MONTHS).upper(),
        None,
        MONTHLY,
    ),
    "Eurostat bulk": (
        f"freq,unit,geo\\TIME_PERIOD\t{each('{t:%Y-%m} ', MONTHS, chr(9))}\n"
        f"M,I15,AT\t{each(': ', MONTHS, chr(9))}\nM,I15,BE\t{each('{y} p', MONTHS, chr(9))}\n",
        "BE",
        MONTHLY,
    ),
    "Eurostat SDMX": (
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + each("ESTAT:PRC(1.0),17/04/24 11:00:00,M,BE,{t:%Y-%m},{y},", MONTHS)
        + "p",
        None,
        MONTHLY,
    ),
    "World Bank csv": (
        '\ufeff"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-03-28",\n\n'
        + '"Country Name","Country Code","Indicator Name",'
        + each('"{t.year}",', YEARS, "")
        + '\n"Aruba","ABW","GDP (US$)",'
        + each('"",', YEARS, "")
        + '\n"Korea, Rep.","KOR","GDP (US$)",'
        + each('"{y}",', YEARS, ""),
        "Korea, Rep.",
        YEARLY,
    ),
    "World Bank JSON": (
        json.dumps(
            [
                {"page": 1, "total": 36},
                records(lambda t, y: {"country": {"id": "KR", "value": "Korea"}, "date": f"{t:%Y}", "value": y}, YEARS),
            ]
        ),
        "value",
        YEARLY,
    ),
    "NOAA Mauna Loa": (
        "# NOAA GML DATA\n#  decimal  monthly\n#  date  average  days\n"
        + each(" {t.year} {t.month:4}   {t.year}.0417 {y:11.2f}   -1  -9.99", MONTHS),
        "4",
        MONTHLY,
    ),
    "NOAA climate index": (
        f"  2019  2021\n{by_year('{:8.2f}')}\n  -99.99\n  Nino 3.4 Index\n using ersstv5\n",
        None,
        MONTHLY,
    ),
    "NOAA at a glance": (
        "Global Land and Ocean\nUnits: Degrees Celsius\nBase Period: 1901-2000\nMissing: -999\nDate,Anomaly\n"
        + each("{t:%Y%m},{y}", MONTHS),
        None,
        MONTHLY,
    ),
    "GISS": (
        f"Land-Ocean: Global Means\nYear,{','.join(NAMES)},J-D,DJF\n" + by_year("{}", ",", ",.5,***"),
        None,
        MONTHLY,
    ),
    "Met Office station": (
        "Oxford\nLocation: 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl\n"
        "Estimated data is marked with a * after the value.\n   yyyy  mm   tmax      af    rain\n"
        "              degC    days      mm\n"
        + each("   {t.year} {t.month:3}    8.4     --- {y:7}*", MONTHS)
        + "  Provisional",
        "rain",
        MONTHLY,
    ),
    "Yahoo csv": ("Date,Open,Adj Close,Volume\n" + each("{t:%F},1.5,{y:.6f},1200300", DAYS), "adj close", DAILY),
    "yfinance": ("Price,Close,Volume\nTicker,AAPL,AAPL\nDate,,\n" + each("{t:%F},{y},1200300", DAYS), "Close", DAILY),
    "Yahoo JSON": (
        json.dumps(
            {
                "result": [
                    {
                        "meta": {"validRanges": ["1d", "5d"]},
                        "timestamp": [int(day.timestamp()) + 52_200 for day in DAYS],
                        "indicators": {"quote": [{"close": Y, "open": Y[::-1]}]},
                    }
                ]
            }
        ),
        "close",
        DAILY,
    ),
    "Nasdaq": ("Date,Close/Last,Volume\n" + each("{t:%m/%d/%Y},${y},5500", DAYS, way=-1), "Close/Last", DAILY),
    "Google Trends": ("Category: All categories\n\nWeek,tea: (Worldwide)\n" + each("{t:%F},{y}", WEEKS), None, WEEKLY),
    "BLS": (
        "series_id   \tyear\tperiod\t   value\tfootnote_codes\n"
        + each("LNS14000000 \t{t.year}\tM{t:%m}\t   {y}\t", MONTHS),
        None,
        MONTHLY,
    ),
    "Bank of England": ('"Date","Bank Rate [a] IUDBEDR"\n' + each('"{t:%d %b %y}","{y}"', DAYS, way=-1), None, DAILY),
    "Excel, German": (
        "Umsatz 2019 bis 2021;;\n;;\nMonat;Umsatz;\n" + each("{t:%d.%m.%Y};{y} €;", MONTHS),
        None,
        MONTHLY,
    ),
    "Excel, Unicode text": (
        ("Month\tSales\r\n" + each("{t:%b-%y}\t{y}", MONTHS, "\r\n") + "\r\n\t\r\nTotal\t4200\r\n").encode("utf-16"),
        None,
        MONTHLY,
    ),
    "DataMarket": (
        '"Month","Sales: thousands. Jan 19 ? Dec 21"\n'
        + each('"{t:%Y-%m}",{y}', MONTHS)
        + "\n\nSales: thousands. Jan 19 ? Dec 21\n",
        None,
        MONTHLY,
    ),
    "Hyndman, wrapped": (
        "Monthly sales, Jan 1965 - Dec 1967\nSource: Abraham & Ledolter (1983)\n\n"
        + re.sub("(.{48})", "\\1\n", each("{y:6}", MONTHS, ""))
        + "\n\x1a",
        "all",
        ("1", None),
    ),
    "Hyndman, a year to a line": (by_year("{:6}"), "all", MONTHLY),
    "pandas print": (pd.DataFrame({"y": Y}, MONTHS).to_string(), None, MONTHLY),
}


@pytest.mark.parametrize(("content", "column", "axis"), FILES.values(), ids=FILES)
def test_as_published(read, content, column, axis):
    observed = read(content, column)
    assert observed.values.tolist() == Y
    assert (observed.axis.label(0), observed.axis.period) == axis


PANDAS_WRITES = {
    "csv": lambda frame: frame.to_csv(),
    "csv of a series": lambda frame: frame.y.rename(None).to_csv(),
    "csv without names": lambda frame: frame.y.to_csv(header=False),
    "csv, transposed": lambda frame: frame[["y"]].T.to_csv(),
    "print": lambda frame: frame.to_string(),
    "JSON": lambda frame: frame.to_json(),
    "JSON, split": lambda frame: frame.to_json(orient="split"),
}
INDICES = {
    "rows": (pd.RangeIndex(36), None),
    "years": (pd.RangeIndex(1985, 2021, name="year"), None),
    "months": (MONTHS, 12),
    "business days": (DAYS, 5),
    "hours": (pd.date_range("2024-01-15", periods=36, freq="h"), 24),
}


@pytest.mark.filterwarnings("ignore:The default formatting of datetime")  # Unix times, as existing files have them
@pytest.mark.parametrize("form", PANDAS_WRITES)
@pytest.mark.parametrize(("index", "period"), INDICES.values(), ids=INDICES)
def test_as_pandas_writes_a_series(read, form, index, period):
    # Three digits after a comma could also be decimals, thousands or milliseconds.
    frame = pd.DataFrame({"y": np.array(Y, dtype=int), "x": Y[::-1]}, index)
    observed = read(PANDAS_WRITES[form](frame), None if form.startswith(("csv ", "csv,")) else "y")
    assert (observed.values.tolist(), observed.axis.period) == (frame.y.tolist(), period)


@needs("Rscript")
def test_as_r_prints_and_writes_its_own_series(here):
    script = """for (name in c("AirPassengers", "co2", "UKgas", "Nile", "lynx", "presidents", "austres", "nottem")) {
        x <- get(name)
        writeLines(format(as.numeric(x), digits = 10), paste0(name, ".truth"))
        capture.output(print(x), file = paste0(name, ".print"))
        write(x, paste0(name, ".write"))
        write.table(as.numeric(x), paste0(name, ".table"))
        write.csv2(data.frame(time = time(x), x = as.numeric(x)), paste0(name, ".csv2"))
        write.table(data.frame(time = time(x), x = as.numeric(x)), paste0(name, ".bare"), quote = FALSE)
    }"""
    subprocess.run(["Rscript", "-e", script], check=True)
    for truth in here.glob("*.truth"):
        values = np.genfromtxt(truth)
        values = values[np.isfinite(values).argmax() :]
        for form in (".print", ".write", ".table", ".csv2", ".bare"):
            found = read_series(truth.with_suffix(form), "all" if form == ".write" else None).values
            np.testing.assert_allclose(found, values, err_msg=truth.stem + form)
