"""The bytes of a file or of standard input, within a size limit that is checked before any work is done."""

import gzip
import io
import sys
import zlib
from pathlib import Path

from tsident.errors import InputError, suggest

MAX_BYTES = 50_000_000


def read_bytes(source: Path | str) -> tuple[bytes, str]:
    """The contents, unpacked if gzipped, and the name that messages use."""
    if str(source) == "-":
        name = "standard input"
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the data in, or name a file.")
        raw = sys.stdin.buffer.read(MAX_BYTES + 1)
    else:
        name = str(source)
        raw = _read_file(Path(source).expanduser(), name)
    if raw.startswith(b"\x1f\x8b") and len(raw) <= MAX_BYTES:
        try:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name} is a damaged gzip file. Copy or export it again.") from None
    if len(raw) > MAX_BYTES:
        raise too_large(name)
    return raw, name


def too_large(name: str, limit: str = f"{MAX_BYTES // 1_000_000} MB") -> InputError:
    return InputError(f"{name} is over the limit of {limit}. Save only the rows and columns that you need.")


def _read_file(path: Path, name: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder. Name the data file inside it.")
        if path.stat().st_size > MAX_BYTES:
            raise too_large(name)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        hint = suggest(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{name}: no such file. {hint if hint.endswith('?') else 'Check the path.'}") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
