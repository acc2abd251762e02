"""The bytes of a file or of standard input, within a size limit that is checked before any work is done."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from pathlib import Path

from tsident.errors import InputError, suggest

MAX_BYTES = 50_000_000
MAX_CELLS = 5_000_000  # of a file that is not text
_COMPRESSED = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def read_bytes(source: Path | str) -> tuple[bytes, str]:
    """The contents, unpacked if compressed, and the name that messages use."""
    if str(source) == "-":
        name = "standard input"
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the data in, or name a file.")
        raw = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        name = str(source)
        raw = _read_file(Path(source).expanduser(), name)
    if len(raw) <= MAX_BYTES:
        raw = _unpacked(raw, name)
    if len(raw) > MAX_BYTES:
        raise too_large(name)
    return raw, name


def _unpacked(raw: bytes, name: str) -> bytes:
    """No more than one byte past the limit is unpacked, whatever size the archive claims."""
    try:
        for mark, open_packed in _COMPRESSED.items():
            if re.match(mark, raw):
                return open_packed(io.BytesIO(raw)).read(MAX_BYTES + 1)  # type: ignore[operator]
        return _only_member(raw, name) if raw.startswith(b"PK\x03\x04") else raw
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(f"{name} is damaged, or has a password. Copy or export it again.") from None


def _only_member(raw: bytes, name: str) -> bytes:
    """The one file in a zip archive. A workbook is such an archive too, and stays whole."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if _WORKBOOK_PARTS & set(archive.namelist()):
        return raw
    # Folders, and what macOS adds beside each file.
    members = [member for member in archive.infolist() if not re.search(r"/$|__MACOSX|\.DS_Store", member.filename)]
    if len(members) != 1:
        names = ", ".join(member.filename for member in members[:10])
        raise InputError(f"{name} is an archive of {len(members)} files: {names}. Unpack it, and name one of them.")
    # zipfile inflates only this method a bounded piece at a time.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is not compressed in the usual way. Unpack it, and name the file in it.")
    return archive.open(members[0]).read(MAX_BYTES + 1)


def too_large(name: str, limit: str = f"{MAX_BYTES // 1_000_000} MB") -> InputError:
    return InputError(f"{name} is over the limit of {limit}. Save only the rows and columns that you need.")


def check_cells(count: int, name: str) -> None:
    if count > MAX_CELLS:
        raise too_large(name, f"{MAX_CELLS:,} cells")


def _read_file(path: Path, name: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder. Name the data file inside it.")
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        hint = suggest(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{name}: no such file. {hint if hint.endswith('?') else 'Check the path.'}") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
