"""Files that store numbers as numbers: Parquet, Stata, MATLAB and NumPy. Their first bytes tell them apart.

Nothing is unpickled, since that would run code from the file.
"""

import io
import re
import struct
import subprocess
import sys
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsident.errors import InputError
from tsident.reading.cells import fold
from tsident.reading.grid import Grid, Origin, cell_text
from tsident.reading.source import MAX_BYTES, too_large

MAX_CELLS = 5_000_000
_MATLAB_HEADER = 128  # bytes
_MATLAB_COMPRESSED = 15  # the type of a variable that is deflated
# Each name gets a leading mark, since savez keeps "file" for itself.
_MATLAB_TO_NUMPY = """
import io, sys, numpy, scipy.io
source, target = io.BytesIO(sys.stdin.buffer.read()), io.BytesIO()
names = [name for name, _, kind in scipy.io.whosmat(source) if kind in ("double", "single") or "int" in kind]
variables = scipy.io.loadmat(source, variable_names=names)
numpy.savez(target, **{"_" + name: variables[name] for name in names})
sys.stdout.buffer.write(target.getvalue())
"""

_WRITE_IN_R = 'write.csv(if (is.ts(x)) cbind(time = time(x), x) else x, "data.csv")'
# Formats that are recognised and not read: first bytes, name, and how to export the data. {} is the file's name.
_EXPORTS = (
    (rb"[XAB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n", "an .rds file", 'In R: x <- readRDS("{}"); ' + _WRITE_IN_R),
    (rb"RD[XAB][23]\n", "an .RData file", 'In R: x <- get(load("{}")[1]); ' + _WRITE_IN_R),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "In MATLAB: load('{}'); save('data.mat', '-v7')"),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code", "If you trust it, load it in Python and save it as CSV."),
)


def read_stored(raw: bytes, origin: Origin, column: str | None) -> Grid | None:
    """None unless the bytes are in one of these formats."""
    for mark, what, export in _EXPORTS:
        if re.match(mark, raw):
            name = origin.name.replace("\\", "/")
            raise InputError(f"{origin.name} is {what}, and is not read. {export.format(name)}")
    for mark, what, read in _READERS:
        if re.match(mark, raw) and b"\x00" in raw:
            try:
                with warnings.catch_warnings(action="ignore"):
                    return read(raw, origin, column)
            except InputError:
                raise
            except Exception as error:  # each library has many ways to fail on damaged bytes
                raise InputError(f"{origin.name} cannot be read as {what} ({error}). Export it again.") from None
    return None


def from_rows(names: list[str] | None, rows: list[list[Any]], origin: Origin) -> Grid:
    numbered = origin.options.without_skipped(list(enumerate(rows, 1)))
    texts = [[cell_text(cell) for cell in row] for _, row in numbered]
    return Grid(replace(origin, length=len(rows)), texts, [number for number, _ in numbered], names)


def from_columns(columns: dict[str, list[Any]], origin: Origin, wanted: str | None) -> Grid:
    """Those as long as the one wanted, or else as the longest, side by side. Others cannot share its times."""
    named = [values for name, values in columns.items() if fold(name) == fold(wanted or "")]
    length = max(map(len, named or columns.values()))
    kept = {name: values for name, values in columns.items() if len(values) == length}
    grid = from_rows(list(kept), [list(row) for row in zip(*kept.values(), strict=True)], origin)
    others = [name for name, values in columns.items() if name not in kept and len(values) > 1]
    return grid.noting(f"Left out {', '.join(others[:20])}, of another length.") if others else grid


def check_size(cells: int, origin: Origin) -> None:
    if cells > MAX_CELLS:
        raise too_large(origin.name, f"{MAX_CELLS:,} cells")


def _from_frame(frame: Any, origin: Origin) -> Grid:
    check_size(frame.size, origin)
    names = [str(name).strip() for name in frame.columns]
    return from_rows(names, frame.astype(object).to_numpy().tolist(), origin)


def _parquet(raw: bytes, origin: Origin, column: str | None) -> Grid:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.ParquetFile(pa.BufferReader(raw)).metadata
    check_size(metadata.num_rows * metadata.num_columns, origin)
    # Periods are stored as integers, and only pandas' own reader is sure to turn them back.
    frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow", use_threads=False)
    if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    return _from_frame(frame, origin)


def _stata(raw: bytes, origin: Origin, column: str | None) -> Grid:
    import pandas as pd

    return _from_frame(pd.read_stata(io.BytesIO(raw), convert_categoricals=False), origin)


def _numpy(raw: bytes, origin: Origin, column: str | None) -> Grid:
    if re.search(rb"'\|O'", raw.partition(b"\n")[0]):
        raise InputError(f"{origin.name} holds Python objects, which need pickle. Save it after `.astype(float)`.")
    array = np.load(io.BytesIO(raw), allow_pickle=False)
    check_size(array.size * len(array.dtype.names or "1"), origin)
    if array.dtype.names:
        return from_columns({name: list(array[name].ravel()) for name in array.dtype.names}, origin, column)
    return from_rows(None, _as_matrix(array, origin).tolist(), origin)


def _as_matrix(array: NDArray, origin: Origin) -> NDArray:
    """Shape (rows, columns), with a vector as one column whichever way it lay."""
    array = array.squeeze()
    if array.ndim > 2:
        raise InputError(f"{origin.name} holds an array of {array.ndim} dimensions. Save a vector or a matrix.")
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _matlab(raw: bytes, origin: Origin, column: str | None) -> Grid:
    _check_unpacked_size(raw, origin)
    # One damaged byte can crash SciPy's reader, so it runs in a process of its own.
    child = subprocess.run([sys.executable, "-P", "-c", _MATLAB_TO_NUMPY], input=raw, capture_output=True, check=False)
    if child.returncode:
        raise ValueError("it is damaged")
    variables = dict(np.load(io.BytesIO(child.stdout), allow_pickle=False))
    if not variables:
        raise InputError(f"{origin.name} has no vector or matrix of numbers. Save one, outside any struct or table.")
    check_size(sum(array.size for array in variables.values()), origin)
    columns = {}
    for name, array in variables.items():
        matrix = _as_matrix(array, origin)
        for index, values in enumerate(matrix.T.tolist(), 1):
            columns[name[1:] if matrix.shape[1] == 1 else f"{name[1:]}_{index}"] = values
    return from_columns(columns, origin, column)


def _check_unpacked_size(raw: bytes, origin: Origin) -> None:
    """SciPy inflates a variable to whatever size it has, so each is first inflated here, within the limit."""
    layout = "<II" if raw[_MATLAB_HEADER - 2 : _MATLAB_HEADER] == b"IM" else ">II"
    position, room = _MATLAB_HEADER, MAX_BYTES
    while position + 8 <= len(raw):
        kind, size = struct.unpack_from(layout, raw, position)
        position += 8 + size
        if kind == _MATLAB_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(raw[position - size : position], room + 1))
        if room < 0:
            raise too_large(origin.name)


_READERS: tuple[tuple[bytes, str, Callable[[bytes, Origin, str | None], Grid]], ...] = (
    (rb"PAR1", "Parquet", _parquet),
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "a Stata file", _stata),
    (rb"\x93NUMPY", "a NumPy array", _numpy),
    (rb"MATLAB 5", "a MATLAB file", _matlab),
)
