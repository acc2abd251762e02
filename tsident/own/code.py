"""Finding a user's code, fingerprinting it, and loading it in another process.

A file travels as text, with the files beside it that it imports, so workers need no shared disk and can never run a
stale copy. A package stays where it is: workers import it themselves, and its digest shows that theirs is the same.
"""

import ast
import builtins
import hashlib
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path
from typing import Any

PREFIX = "tsident_user_"  # Of the names that travelling files have as modules.


@dataclass(frozen=True)
class File:
    path: Path
    source: bytes


def gather(path: Path) -> tuple[tuple[File, ...], set[str]]:
    """The file and those beside it that it imports, however indirectly; and the packages beside it that they import."""
    files, packages, waiting = {}, set(), [path]
    while waiting:
        if (path := waiting.pop(0)) in files:
            continue
        files[path] = File(path, path.read_bytes())
        for name in sorted(set(_imports(files[path]))):
            if (path.parent / name / "__init__.py").is_file():
                packages.add(name)
            elif (sibling := path.with_name(f"{name}.py")).is_file():
                waiting.append(sibling)
    return tuple(files.values()), packages


@cache
def execute(files: tuple[File, ...]) -> types.ModuleType:
    """Run the first file. Among themselves the files import each other's text, whatever is on this machine's disk."""
    tag = hashlib.sha256(repr(files).encode()).hexdigest()[:12]
    by_name = {file.path.stem: file for file in files}
    modules: dict[File, types.ModuleType] = {}

    def module_of(file: File) -> types.ModuleType:
        if file not in modules:
            module = modules[file] = types.ModuleType(f"{PREFIX}{tag}_{files.index(file)}")
            vars(module).update(__file__=str(file.path), __builtins__=vars(builtins) | {"__import__": importer})
            sys.modules[module.__name__] = module
            try:
                exec(compile(file.source, str(file.path), "exec"), vars(module))
            except BaseException:
                del modules[file]
                raise
        return modules[file]

    def importer(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        file = None if level else by_name.get(name)
        if file and str(file.path) != (globals or {}).get("__file__"):  # A file may be named after what it wraps.
            return module_of(file)
        return __import__(name, globals, locals, fromlist, level)

    return module_of(files[0])


def package_digest(name: str) -> str:
    """A digest of all the Python files of an importable package or module, as they now are on disk."""
    total = hashlib.sha256()
    if spec := find_spec(name):
        paths = [path for top in spec.submodule_search_locations or () for path in sorted(Path(top).rglob("*.py"))]
        for path in paths or [Path(spec.origin or "")]:
            if path.is_file():
                total.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()


# A worker imports a package once, so what counts there is how the files were at that time.
imported_digest = cache(package_digest)


def reach(folder: Path) -> None:
    """Make a folder's packages importable, behind the installed ones."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    invalidate_caches()


def _imports(file: File) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.source, str(file.path))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
