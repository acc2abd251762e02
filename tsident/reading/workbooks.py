"""A sheet of a workbook as rows of cells."""

import io
import re
import zipfile
import zlib

from tsident.errors import InputError, suggest
from tsident.reading.cells import Kind, fold, kind_of
from tsident.reading.grid import Grid, Origin, cell_text, spread
from tsident.reading.options import ReadOptions
from tsident.reading.source import MAX_BYTES, too_large
from tsident.reading.stored import from_rows

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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
            f"{name} cannot be read as a workbook ({error}). Remove any password, or save it again as xlsx or CSV."
        ) from None

    title = _sheet_with_data(sheets, name, options)
    origin = Origin(f"{name}, sheet '{title}'" if len(book.sheet_names) > 1 else name, options)
    grid = from_rows(None, sheets[title], origin)
    if len(sheets) > 1:
        grid = grid.noting(f"Read sheet '{title}', the only one with a table of numbers.")
    if _has_unsaved_results(raw):
        grid = grid.noting(
            "Some formulas have no saved result, and read as empty. Save the workbook from a spreadsheet program."
        )
    return grid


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
        title: sum(any(kind_of(cell_text(cell)) is Kind.NUMBER for cell in row) for row in spread(rows))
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
