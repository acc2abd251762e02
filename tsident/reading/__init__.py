"""Files as people save them, read without a silent guess.

One pass: bytes (`source`) → rows of text (`delimited`, `binary`) → named columns (`layout`) → the column that tells
the time (`placement`) → a regular axis with gaps (`spacing`) → one series (`observed`). A choice that the file
supports is made and noted. A choice that it leaves open is an `InputError` naming the option that settles it.
"""

from tsident.reading.axis import TimeAxis
from tsident.reading.observed import Observed, read_series
from tsident.reading.options import ReadOptions
from tsident.reading.table import Table, read_table

__all__ = ["Observed", "ReadOptions", "Table", "TimeAxis", "read_series", "read_table"]
