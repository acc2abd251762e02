"""Where compiled kernels are kept between processes.

A module's folder is named after its source, the sources it imports, numba's version and the CPU. Every process that
writes to one folder therefore writes the same thing, atomically, and any number of them may race without a lock.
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
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

VARIABLE = "TSIDENT_CACHE_DIR"


def prepare(modules: Iterable[str], announce: Callable[[], None]) -> None:
    """Compile those of the named kernel modules that no earlier process has, calling `announce` first if any."""
    pending = [name for name in sorted(set(modules)) if not (folder(name) / "complete").exists()]
    if pending:
        announce()
    for name in pending:
        load([name])
        with contextlib.suppress(OSError):
            (folder(name) / "complete").touch()


def load(modules: Iterable[str]) -> None:
    """Bring the named modules' kernels into this process now, rather than on first use."""
    for name in sorted(modules):
        import_module("tsident.kernels.jit").compile_module(name)


def discard(module: str, function: str) -> None:
    """Remove a kernel's damaged files, so that they are written again instead of being passed over on every run."""
    with contextlib.suppress(OSError):
        for path in [folder(module) / "complete", *folder(module).glob(f"*/{module}.{function}-*.nb?")]:
            path.unlink(missing_ok=True)


@cache
def folder(module: str) -> Path:
    """The cache folder of one kernel module, such as "arma"."""
    digest = hashlib.sha256(_toolchain().encode())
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
    yield (source := path.read_bytes())
    for line in re.findall(r"^from tsident\.kernels.*", source.decode(), flags=re.MULTILINE):
        for word in re.findall(r"\w+", line):
            yield from _sources(word, seen)


@cache
def _toolchain() -> str:
    cpu = platform.machine()
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        cpu += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    # numba's own index also goes stale with the sources' place and time stamp.
    here = Path(__file__)
    return f"{sys.version} {metadata.version('numba')} {cpu} {here} {here.stat().st_mtime}"
