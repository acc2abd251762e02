"""Writing files so that no reader ever sees half of one."""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import time
import unicodedata
import uuid
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tsident.errors import RunError

_TEMPORARY = re.compile(r"\.tsident-(?P<machine>[0-9a-f]*)-(?P<pid>\d+)-[0-9a-f]{32}\.tmp")
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def temporary(folder: Path) -> Path:
    """A name that no other process, on any machine, will choose."""
    return folder / f".tsident-{_machine()}-{os.getpid()}-{uuid.uuid4().hex}.tmp"


def write_atomically(path: Path, content: bytes, replace: bool = True) -> None:
    """Unless `replace`, a file that is already there stays, on any file system that has hard links."""
    draft = temporary(path.parent)
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            if not replace:
                with contextlib.suppress(OSError):
                    path.hardlink_to(draft)
            if replace or not path.exists():
                draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a full disk, or a folder that cannot be written, as one plain message."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        cure = "Free some space or choose" if error.errno in DISK_FULL else "Mend that or choose"
        raise RunError(
            f"Cannot write {path}: {cause}. {cure} another place, then run the same command again. "
            "Finished work is kept."
        ) from None


def sweep_temporaries(folder: Path, older_than: float = 86_400) -> None:
    """Remove what killed runs left behind: at once if they ran on this machine, and otherwise after a day."""
    for path in folder.glob(".tsident-*.tmp"):
        if not (name := _TEMPORARY.fullmatch(path.name)):
            continue
        with contextlib.suppress(OSError):
            dead = name["machine"] and name["machine"] == _machine() and not _is_running(int(name["pid"]))
            if dead or time.time() - path.stat().st_mtime > older_than:
                shutil.rmtree(path) if path.is_dir() else path.unlink()


@cache
def _machine() -> str:
    """Names the space in which process numbers mean the same: one boot of Linux, and one container. Else empty."""
    try:
        space = f"{Path('/proc/sys/kernel/random/boot_id').read_text()}{Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return ""
    return hashlib.sha256(space.encode()).hexdigest()[:12]


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    return True


def slug(name: str) -> str:
    """A user's name as a safe part of a file name. Names that had to change get a hash, so that they stay distinct."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", plain).strip("-")[:60]
    if safe == name and not _RESERVED.fullmatch(name):
        return name
    return f"{safe}-{_short_hash(name)}".lstrip("-")


def distinct_in_any_case(stems: list[str]) -> dict[str, str]:
    """Each file's stem, with a hash added where two differ only in case, which macOS and Windows take for one file."""
    counts = Counter(stem.lower() for stem in stems)
    return {stem: stem if counts[stem.lower()] == 1 else f"{stem}.{_short_hash(stem)}" for stem in stems}


def _short_hash(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]


def default_folder(name: str) -> Path:
    """`results/<name>`, with the name as typed wherever that is a plain folder name."""
    plain = re.fullmatch(r"\w([\w .()+-]*[\w)])?", name) and not _RESERVED.fullmatch(name)
    return Path("results") / (name if plain else slug(name))
