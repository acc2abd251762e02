"""Writing files so that no reader ever sees half of one."""

import contextlib
import hashlib
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Iterator
from pathlib import Path

from tsident.errors import RunError

_TEMPORARY = re.compile(r"\.tsident-[0-9a-f]{32}\.tmp")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def temporary(folder: Path) -> Path:
    """A name that no other process, on any machine, will choose."""
    return folder / f".tsident-{uuid.uuid4().hex}.tmp"


def write_atomically(path: Path, content: bytes) -> None:
    draft = temporary(path.parent)
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a full disk, or a folder that cannot be written, as one plain message."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. Free some space or choose another --out, then run the "
            "same command again. Finished work is kept."
        ) from None


def sweep_temporaries(folder: Path, older_than: float = 86_400) -> None:
    """Remove what killed runs left behind. A live run's files are younger than a day."""
    for path in folder.glob(".tsident-*.tmp"):
        with contextlib.suppress(OSError):
            if _TEMPORARY.fullmatch(path.name) and time.time() - path.stat().st_mtime > older_than:
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def slug(name: str) -> str:
    """A user's name as a safe part of a file name. Names that had to change get a hash, so that they stay distinct."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", plain).strip("-")[:60]
    if safe == name and not _RESERVED.fullmatch(name):
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}".lstrip("-")


def default_folder(name: str) -> Path:
    """`results/<name>`, with the name as typed wherever that is a plain folder name."""
    plain = re.fullmatch(r"\w([\w .()+-]*[\w)])?", name) and not _RESERVED.fullmatch(name)
    return Path("results") / (name if plain else slug(name))
