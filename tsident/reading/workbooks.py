"""A sheet of a workbook as rows of cells."""

import io
import re
import zipfile
import zlib
from dataclasses import replace

from tsident.errors import InputError, suggest
from tsident.reading.cells import Kind, fold, kind_of
from tsident.reading.grid import Grid, Origin, cell_text, from_rows, spread
from tsident.reading.source import MAX_BYTES, too_large

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED = 5 * MAX_BYTES  # a sheet's XML spends about five bytes on each byte that CSV would
# A library that writes formulas does not work them out. An empty string that is a result is marked t="str".
_UNSAVED_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_UNSAVED = "Some formulas have no saved result, and read as empty. Save the workbook from a spreadsheet program."


def read_workbook(raw: bytes, origin: Origin) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        unsaved = raw.startswith(b"PK") and _has_unsaved_results(zipfile.ZipFile(io.BytesIO(raw)), origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = _sheets_asked_for(book.sheet_names, origin)
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        cure = "Remove any password, or save it again as xlsx or CSV."
        raise InputError(f"{origin.name} cannot be read as a workbook ({error}). {cure}") from None

    if not sheets:
        return Grid(origin, [], [])
    title = _sheet_with_data(sheets, origin)
    if len(book.sheet_names) > 1:
        origin = replace(origin, name=f"{origin.name}, sheet '{title}'")
    grid = from_rows(None, sheets[title], origin)
    if len(sheets) > 1:
        grid = grid.noting(f"Read sheet '{title}', the only one with a table of numbers.")
    return grid.noting(_UNSAVED) if unsaved else grid


def _has_unsaved_results(book: zipfile.ZipFile, origin: Origin) -> bool:
    if sum(member.file_size for member in book.infolist()) > _MAX_UNPACKED:
        raise too_large(origin.name, f"{_MAX_UNPACKED // 1_000_000} MB unpacked")
    sheets = (book.read(member) for member in book.namelist() if member.startswith("xl/worksheets/"))
    return any(b"</f>" in sheet and _UNSAVED_RESULT.search(sheet) for sheet in sheets)


def _sheets_asked_for(titles: list[str], origin: Origin) -> list[str]:
    if origin.options.sheet is None:
        return titles
    wanted = str(origin.options.sheet)
    found = [title for title in titles if fold(title) == fold(wanted)]
    found = found or [title for number, title in enumerate(titles, 1) if str(number) == wanted]
    if not found:
        raise InputError(f"{origin.name} has no sheet '{wanted}'. {suggest(wanted, titles)}")
    return found[:1]


def _sheet_with_data(sheets: dict[str, list], origin: Origin) -> str:
    counts = {
        title: sum(any(kind_of(cell_text(cell)) is Kind.NUMBER for cell in row) for row in spread(rows))
        for title, rows in sheets.items()
    }
    # A sheet of notes may hold a number or two.
    tables = [title for title, count in counts.items() if count >= min(4, max(counts.values())) and count]
    if len(tables) > 1:
        option = origin.options.spell("sheet")
        raise InputError(f"{origin.name} has numbers on several sheets: {', '.join(tables)}. Choose one with {option}.")
    return tables[0] if tables else next(iter(sheets))
