"""Files that store numbers as numbers: Parquet, Stata, MATLAB and NumPy. Their first bytes tell them apart.

Nothing is unpickled, since that would run code from the file.
"""

import io
import json
import re
import subprocess
import sys
import warnings
from typing import Any

import numpy as np

from tsident.errors import InputError
from tsident.reading.grid import Grid, Origin, from_rows
from tsident.reading.nested import find_lists
from tsident.reading.source import MAX_CELLS, check_cells

# Writes the number of cells and, if that is within the limit, the numeric variables as JSON.
_MATLAB_TO_JSON = f"""
import io, json, math, sys, scipy.io
source = io.BytesIO(sys.stdin.buffer.read())
sizes = dict((n, math.prod(s)) for n, s, kind in scipy.io.whosmat(source) if kind in "double single" or "int" in kind)
names = list(sizes) if sum(sizes.values()) <= {MAX_CELLS} else []
arrays = scipy.io.loadmat(source, variable_names=names)
json.dump([sum(sizes.values()), dict((n, arrays[n].squeeze().tolist()) for n in names)], sys.stdout, default=str)
"""
_WRITE_IN_R = 'write.csv(if (is.ts(x)) cbind(time = time(x), x) else x, "data.csv")'
# Formats that are recognised and not read: first bytes, name, and how to export the data. {} is the file's name.
_EXPORTS = (
    (rb"[XAB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n", "an .rds file", 'In R: x <- readRDS("{}"); ' + _WRITE_IN_R),
    (rb"RD[XAB][23]\n", "an .RData file", 'In R: x <- get(load("{}")[1]); ' + _WRITE_IN_R),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "In MATLAB: load('{}'); save('data.mat', '-v7')"),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code", "If you trust it, load it in Python and save it as CSV."),
)


def read_stored(raw: bytes, origin: Origin) -> Grid | None:
    """None unless the bytes are in one of these formats."""
    for mark, what, export in _EXPORTS:
        if re.match(mark, raw):
            name = origin.name.replace("\\", "/")
            raise InputError(f"{origin.name} is {what}, and is not read. {export.format(name)}")
    for mark, what, read in (
        (rb"PAR1", "Parquet", _parquet),
        (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "a Stata file", _stata),
        (rb"\x93NUMPY", "a NumPy array", _numpy),
        (rb"MATLAB 5", "a MATLAB file", _matlab),
    ):
        if re.match(mark, raw) and b"\x00" in raw:
            try:
                with warnings.catch_warnings(action="ignore"):
                    return read(raw, origin)
            except InputError:
                raise
            except Exception as error:  # each library has many ways to fail on damaged bytes
                raise InputError(f"{origin.name} cannot be read as {what} ({error}). Export it again.") from None
    return None


def _from_frame(frame: Any, origin: Origin) -> Grid:
    check_cells(frame.size, origin.name)
    names = [str(name).strip() for name in frame.columns]
    return from_rows(names, frame.astype(object).to_numpy().tolist(), origin)


def _parquet(raw: bytes, origin: Origin) -> Grid:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.ParquetFile(pa.BufferReader(raw)).metadata
    check_cells(metadata.num_rows * metadata.num_columns, origin.name)
    # Periods are stored as integers, and only pandas' own reader is sure to turn them back.
    frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow", use_threads=False)
    if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    return _from_frame(frame, origin)


def _stata(raw: bytes, origin: Origin) -> Grid:
    import pandas as pd

    return _from_frame(pd.read_stata(io.BytesIO(raw), convert_categoricals=False), origin)


def _numpy(raw: bytes, origin: Origin) -> Grid:
    import pandas as pd

    if b"'|O'" in raw.partition(b"\n")[0]:
        raise InputError(f"{origin.name} holds Python objects, which need pickle. Save it after `.astype(float)`.")
    array = np.atleast_1d(np.load(io.BytesIO(raw), allow_pickle=False).squeeze())
    if array.dtype.names:
        return _from_frame(pd.DataFrame(array), origin)
    if array.ndim > 2:
        raise InputError(f"{origin.name} holds an array of {array.ndim} dimensions. Save a vector or a matrix.")
    check_cells(array.size, origin.name)
    return from_rows(None, array.reshape(len(array), -1).tolist(), origin)


def _matlab(raw: bytes, origin: Origin) -> Grid:
    # One damaged byte can crash SciPy's reader, so it runs in a process of its own.
    child = subprocess.run([sys.executable, "-P", "-c", _MATLAB_TO_JSON], input=raw, capture_output=True, check=False)
    if child.returncode:
        raise ValueError("it is damaged")
    cells, variables = json.loads(child.stdout)
    check_cells(cells, origin.name)
    return find_lists(variables, origin, "Save a vector or a matrix of numbers, outside any struct or table.")
