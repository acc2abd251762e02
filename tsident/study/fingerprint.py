"""Digests: of a description, and of the code that turns one into numbers."""

import hashlib
import json
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from tsident.version import __version__

PACKAGE = Path(__file__).parents[1]
_COMPUTING = (
    "kernels",
    "numerics",
    "inference",
    "families",
    "estimators",
    "own",
    "expressions.py",
    "study/jobs.py",
    "study/chunks.py",
    "study/forecast_job.py",
)
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "pyarrow", "matplotlib")


def digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


@cache
def computing_code() -> str:
    """Changes with anything that could change a chunk: this package's numerical code, NumPy, numba or SciPy."""
    return digest([_sources(_COMPUTING), *(versions()[name] for name in ("numpy", "numba", "scipy"))])


@cache
def all_code() -> str:
    """Changes with anything that could change a report."""
    return digest([package_code(), versions()])


@cache
def package_code() -> str:
    """Changes with any edit to this package."""
    return _sources((".",))


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"tsident": __version__, "python": platform.python_version(), **libraries}


def _sources(parts: tuple[str, ...]) -> str:
    total = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".R", ".html", ".css", ".js"):
                total.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()
