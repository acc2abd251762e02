"""Workbooks and Parquet files as rows of cells. They are told apart by their first bytes, not by their names."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta

from tsident.errors import InputError, suggest
from tsident.reading.cells import Kind, fold, kind_of
from tsident.reading.grid import Grid, Origin, Stored, spread
from tsident.reading.options import ReadOptions
from tsident.reading.source import MAX_BYTES, too_large

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_MARK = b"PAR1"
MAX_CELLS = 5_000_000
# A sheet's XML spends about this many bytes on each byte that CSV would.
_XML_OVERHEAD = 5


def read_workbook(raw: bytes, name: str, options: ReadOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            if unpacked > _XML_OVERHEAD * MAX_BYTES:
                raise too_large(name, f"{_XML_OVERHEAD * MAX_BYTES // 1_000_000} MB unpacked")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        wanted = book.sheet_names if options.sheet is None else [_find_sheet(book.sheet_names, name, options)]
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in wanted}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Unpack it if it is an archive, remove any password, "
            "or save it again as xlsx or CSV."
        ) from None

    title = _sheet_with_data(sheets, name, options)
    cells = sheets[title][options.skip_rows : max(0, len(sheets[title]) - options.skip_footer)]
    rows = [[_text(cell) for cell in row] for row in cells]
    several = len(book.sheet_names) > 1
    notes = [f"Read sheet '{title}', the only one with a table of numbers."] * (len(sheets) > 1)
    if _has_unsaved_results(raw):
        notes.append(
            "Some formulas have no saved result, and read as empty. Save the workbook from a spreadsheet program."
        )
    return Grid(
        Origin(f"{name}, sheet '{title}'" if several else name, options),
        rows,
        list(range(options.skip_rows + 1, options.skip_rows + len(rows) + 1)),
        notes=tuple(notes),
    )


def _has_unsaved_results(raw: bytes) -> bool:
    """A library that writes formulas does not work them out. An empty string that is a result is marked t="str"."""
    if not raw.startswith(b"PK"):
        return False
    unsaved = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as book:
            sheets = (book.read(member) for member in book.namelist() if member.startswith("xl/worksheets/"))
            return any(b"</f>" in sheet and unsaved.search(sheet) for sheet in sheets)
    except (zipfile.BadZipFile, zlib.error):
        return False


def read_parquet(raw: bytes, name: str, options: ReadOptions) -> Grid:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise too_large(name, f"{MAX_CELLS:,} cells")
        # Periods are stored as integers, and only pandas' own reader is sure to turn them back.
        frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow", use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None
    if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.iloc[options.skip_rows : max(0, len(frame) - options.skip_footer)]
    rows = [[_text(cell) for cell in row] for row in frame.astype(object).to_numpy().tolist()]
    lines = list(range(options.skip_rows + 1, options.skip_rows + len(rows) + 1))
    return Grid(Origin(name, options), rows, lines, names=[str(column).strip() for column in frame.columns])


def _text(cell: object) -> str:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return Stored(repr(cell).removesuffix(".0"))
    if isinstance(cell, datetime) and cell.microsecond % 1_000_000 >= 999_000:
        # A spreadsheet keeps times as fractions of a day, so that an hour can come back a hair short.
        cell = cell.replace(microsecond=0) + timedelta(seconds=1)
    text = str(cell).strip()
    return Stored(text) if type(cell).__name__ == "Decimal" else text


def _find_sheet(titles: list[str], name: str, options: ReadOptions) -> str:
    wanted = str(options.sheet)
    for title in titles:
        if fold(title) == fold(wanted):
            return title
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")


def _sheet_with_data(sheets: dict[str, list], name: str, options: ReadOptions) -> str:
    counts = {
        title: sum(any(kind_of(_text(cell)) is Kind.NUMBER for cell in row) for row in spread(rows))
        for title, rows in sheets.items()
    }
    # A sheet of notes may hold a number or two.
    tables = [title for title, count in counts.items() if count >= min(4, max(counts.values())) and count]
    if len(tables) > 1:
        raise InputError(
            f"{name} has numbers on several sheets: {', '.join(tables)}. Choose one with {options.spell('sheet')}."
        )
    if not sheets:
        raise InputError(f"{name} is empty: it has no sheets. Check the export, or name another file.")
    return tables[0] if tables else next(iter(sheets))
