"""Files as people save them, read without a silent guess.

1. Bytes (`source`) become rows of text (`delimited`, `workbooks`, `stored`, `nested`).
2. Those become named columns (`table`): one of the file's tables is chosen (`blocks`), freed of titles and footers
   (`layout`), and turned to run downwards if it ran across (`wide`, `calendars`, `wrapped`).
3. Some columns give each row a time (`time_columns`), and so a place on a regular axis (`placement`, `spacing`).
4. One column becomes numbers (`numbers`), and the series (`observed`).

A choice that the file supports is made and noted. A choice that it leaves open is an `InputError` naming the option
that settles it.
"""

from tsident.reading.axis import TimeAxis
from tsident.reading.observed import Observed, read_series
from tsident.reading.options import ReadOptions

__all__ = ["Observed", "ReadOptions", "TimeAxis", "read_series"]
