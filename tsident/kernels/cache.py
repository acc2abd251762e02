"""Where compiled kernels are kept between processes.

A module's folder is named after its source, the sources it imports, numba's version and the CPU. Every process that
writes to one folder therefore writes the same thing, atomically, and any number of them may race without a lock.
A folder's time stamp says when it was last used, and one that nobody has used for a month is removed.
"""

import atexit
import contextlib
import getpass
import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

VARIABLE = "TSIDENT_CACHE_DIR"
UNUSED_SECONDS = 30 * 86_400  # Longer than a batch job waits and runs. Removing too soon costs only a compilation.
_MARKER = "complete"
_ENTRY_NAME = re.compile(r"\w+-[0-9a-f]{16}")
_NUMBA_FILE = re.compile(r".+\.nb[ic](\.tmp\..+)?")  # An index, machine code, or a draft of either.


def is_complete(module: str) -> bool:
    """Whether all of a module's kernels are stored. Asking counts as a use."""
    mark_used(module)
    return (folder(module) / _MARKER).exists()


def mark_complete(module: str) -> None:
    with contextlib.suppress(OSError):
        (folder(module) / _MARKER).touch()


def mark_used(module: str) -> None:
    with contextlib.suppress(OSError):
        os.utime(folder(module))


def prune() -> None:
    """Remove the entries that no process of any install has used for a long time."""
    for entry in root().glob("*-*"):
        with contextlib.suppress(OSError):  # Another process may be pruning it too.
            if _is_entry(entry) and time.time() - _last_use(entry) > UNUSED_SECONDS:
                # The marker goes first, so that no process takes half an entry for a whole one.
                (entry / _MARKER).unlink(missing_ok=True)
                shutil.rmtree(entry)


def _is_entry(path: Path) -> bool:
    """The root may be any folder of the user's, so an entry is known by its contents as well as its name."""
    if not _ENTRY_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_dir():
        return False
    return all(part.is_dir() or part.name == _MARKER or _NUMBA_FILE.fullmatch(part.name) for part in path.rglob("*"))


def _last_use(entry: Path) -> float:
    """tsident 0.1 does not stamp the folders that it uses, but most file systems record when their files were read."""
    files = [part.stat() for part in entry.rglob("*") if part.is_file()]
    return max([entry.stat().st_mtime, *(max(file.st_atime, file.st_mtime) for file in files)])


def discard(module: str, function: str) -> None:
    """Remove a kernel's damaged files, so that they are written again instead of being passed over on every run."""
    with contextlib.suppress(OSError):
        for path in [folder(module) / _MARKER, *folder(module).glob(f"*/{module}.{function}-*.nb?")]:
            path.unlink(missing_ok=True)


@cache
def folder(module: str) -> Path:
    """The cache folder of one kernel module, such as "arma"."""
    digest = hashlib.sha256(_toolchain().encode())
    # numba's own index also goes stale with the source's place and, in some versions, its time stamp.
    path = Path(__file__).with_name(f"{module}.py")
    digest.update(f"{path} {path.stat().st_mtime}".encode(errors="replace"))
    for source in _sources(module, set()):
        digest.update(source)
    return root() / f"{module}-{digest.hexdigest()[:16]}"


@cache
def root() -> Path:
    """The first candidate folder that can be written to, or else one that lasts as long as this process."""
    for candidate in _candidates():
        with contextlib.suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
    scratch = tempfile.mkdtemp(prefix="tsident-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get(VARIABLE):
        yield Path(chosen).absolute()
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "tsident"
    with contextlib.suppress(RuntimeError):  # A batch job may have no home folder at all.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tsident"
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        shared = Path(tempfile.gettempdir()) / f"tsident-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache holds machine code, so a folder that someone else could fill is never read.
        if isinstance(user, str) or (shared.lstat().st_uid == user and not shared.lstat().st_mode & 0o022):
            yield shared


def _sources(module: str, seen: set[str]) -> Iterator[bytes]:
    """The module's source and that of the kernel modules it imports, whose changes numba would overlook."""
    path = Path(__file__).with_name(f"{module}.py")
    if module in seen or not path.exists():
        return
    seen.add(module)
    source = path.read_bytes()
    yield source
    for line in re.findall(r"^from tsident\.kernels.*", source.decode(), flags=re.MULTILINE):
        for word in re.findall(r"\w+", line):
            yield from _sources(word, seen)


@cache
def _toolchain() -> str:
    cpu = platform.machine()
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        cpu += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return f"{sys.version} {metadata.version('numba')} {cpu}"
