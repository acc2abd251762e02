"""A user's function in Python: `module:function` or `file.py:function`."""

import copy
import hashlib
import inspect
import pickle
import random
import sys
import threading
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from tsident.errors import InputError, RunError, suggest
from tsident.own import code
from tsident.own.function import RNG, Call, Failure, OwnFunction, describe_error

# Dask runs tasks in threads, and neither users' code nor the global generators are made for that.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class PythonFunction(OwnFunction):
    module: str
    name: str
    folder: Path
    files: tuple[code.File, ...] = ()  # Empty for a module that workers import themselves.
    packages: tuple[tuple[str, str], ...] = ()  # Each with its digest.
    pickled: bytes = b""  # A function of the calling script or notebook, which no worker could import.

    @classmethod
    def find(cls, module: str, name: str, folder: Path) -> "PythonFunction":
        found, packages = cls(module, name, folder.resolve()), set[str]()
        try:
            path = (folder / Path(module if module.endswith(".py") else f"{module}.py").expanduser()).resolve()
            if module != "__main__" and path.is_file():
                files, packages = code.gather(path)
                found = replace(found, folder=path.parent, files=files)
            elif module.endswith(".py"):
                raise InputError(f"there is no file {path}. Paths are relative to the config.")
            function = found.load()
            if module == "__main__":
                found = replace(found, pickled=import_module("cloudpickle").dumps(function))
            homes = {str(getattr(function, "__module__", None))}
            if not found.files:
                homes.add(module)
            packages |= {home.partition(".")[0] for home in homes if home in sys.modules}
            # tsident's own code is in every chunk's name already.
            tracked = sorted(p for p in packages - {"__main__", "tsident"} if not p.startswith(code.PREFIX))
            found = replace(found, packages=tuple((p, code.package_digest(p)) for p in tracked))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"{module} cannot be loaded: {found.explain(error)}") from None
        return found

    def digest(self) -> str:
        parts = [self.name, [file.source for file in self.files] or self.module, self.packages, self.pickled]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def options(self) -> list[str]:
        arguments = self._arguments() or []
        return [each.name for each in arguments[2:] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]

    def takes(self, keyword: str) -> bool:
        arguments = self._arguments()
        is_open = arguments is None or any(each.kind is each.VAR_KEYWORD for each in arguments)
        return is_open or keyword in self.options()

    def mismatch(self, keywords: Collection[str]) -> str | None:
        if (arguments := self._arguments()) is None:
            return None
        try:
            inspect.Signature(arguments).bind(None, None, **dict.fromkeys(keywords))
        except TypeError as error:
            return str(error)
        return None

    def results(self, calls: Sequence[Call]) -> list[Any]:
        function = self.load()
        with _calling():
            return [self._result(function, call) for call in calls]

    def _result(self, function: Callable[..., Any], call: Call) -> Any:
        """Whatever the function raises becomes a `Failure` that names the user's line."""
        generator = _seeded(call.seed)
        arguments = [generator if each is RNG else each for each in call.arguments]
        keywords = {key: generator if each is RNG else each for key, each in call.keywords.items()}
        try:
            return _snapshot(function(*arguments, **keywords))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return Failure(self.explain(error))

    def _arguments(self) -> list[inspect.Parameter] | None:
        """None for a compiled function that does not tell."""
        try:
            return list(inspect.signature(self.load()).parameters.values())
        except (TypeError, ValueError):
            return None

    def load(self) -> Callable[..., Any]:
        with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):  # Standard output is for results.
            code.reach(self.folder)
            if self.pickled:
                return pickle.loads(self.pickled)
            module = code.execute(self.files) if self.files else import_module(self.module)
        if not callable(function := getattr(module, self.name, None)):
            defined = [k for k, v in vars(module).items() if getattr(v, "__module__", None) == module.__name__]
            hint = suggest(self.name, defined) if defined else "Define it there."
            raise InputError(f"{self.module} has no function '{self.name}'. {hint}")
        return function

    def require(self) -> None:
        try:
            self.load()
        except (Exception, SystemExit) as error:
            raise RunError(
                f"A worker cannot load {self.module}: {self.explain(error)}. Install what it needs on every worker."
            ) from None
        for package, digest in self.packages:
            if code.imported_digest(package) != digest:
                raise RunError(
                    f"A worker has another version of {package} than this run began with. "
                    "Install the same one everywhere, restart any Dask workers, and run again."
                )

    def explain(self, error: BaseException) -> str:
        """The error, and the last line of the user's own code that it passed through."""
        own = {self.module.partition(".")[0] if not self.files else None, *dict(self.packages)} - {"tsident"}
        place = ""
        for frame, line in traceback.walk_tb(error.__traceback__):
            home = str(frame.f_globals.get("__name__"))
            if home.startswith(code.PREFIX) or home.partition(".")[0] in own:
                place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
        return describe_error(error) + place


def _snapshot(result: Any) -> Any:
    """A function may fill the same dictionary or array again at its next call."""
    try:
        return copy.deepcopy(result)
    except Exception:
        return result


@contextmanager
def _calling() -> Iterator[None]:
    """Around calls of users' code. What it prints is no result, and the caller's global generators are kept."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


def _seeded(seed: int) -> np.random.Generator:
    """A generator for one replication. The global ones are seeded too, for code that uses those."""
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
    return np.random.default_rng(seed)
