"""A user's own estimator: `module:function` or `file.py:function`.

`function(y, model)` gets one series and returns {parameter: estimate}, or a pair of such mappings: the estimates and
their standard errors. A batched one gets all the series and returns an array for each parameter.
"""

import hashlib
import sys
import types
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError, suggest
from tsident.estimators.fits import Fits, Status
from tsident.models.base import Model


@dataclass(frozen=True)
class UserFunction:
    """A reference that can travel to a worker. Code beside the config travels as text, so needs no shared disk."""

    module: str
    name: str
    source: bytes
    path: Path | None  # None for an installed module, which workers import themselves.
    folder: Path

    @classmethod
    def find(cls, reference: str, folder: Path) -> "UserFunction":
        """Resolve a reference, relative to the config's folder, and check that it loads."""
        module, _, name = reference.rpartition(":")
        path: Path | None = (folder / Path(module).expanduser()).resolve()
        try:
            if not module.endswith(".py"):
                found = PathFinder.find_spec(module, [str(folder)]) if "." not in module else None
                path = Path(found.origin) if found and found.origin and not found.submodule_search_locations else None
            if path is None:
                _reach(folder)
                origin = getattr(import_module(module), "__file__", None)
                source = Path(origin).read_bytes() if origin else b""
            elif path.is_file():
                source = path.read_bytes()
            else:
                raise KeyedError("method", f"there is no file {path}. Paths are relative to the config.")
            function = cls(module, name, source, path, folder.resolve())
            function.load()
        except KeyedError:
            raise
        except (Exception, SystemExit) as error:
            raise KeyedError("method", f"{module} cannot be loaded: {describe_error(error)}") from None
        return function

    def digest(self) -> str:
        return hashlib.sha256(self.name.encode() + b":" + self.source).hexdigest()

    def require(self) -> None:
        self.load()

    def load(self) -> Callable[..., Any]:
        _reach(self.folder)
        module = import_module(self.module) if self.path is None else _execute(self.source, self.path)
        if not callable(function := getattr(module, self.name, None)):
            defined = [k for k, v in vars(module).items() if getattr(v, "__module__", None) == module.__name__]
            hint = suggest(self.name, defined) if defined else "Define it there."
            raise KeyedError("method", f"{self.module} has no function '{self.name}'. {hint}")
        return function


def user_fits(
    model: Model, series: Floats, *, function: UserFunction, batched: bool, options: Mapping[str, Any]
) -> Fits:
    call = function.load()
    fits = Fits.of(np.full((len(series), len(model.parameters)), np.nan))
    with redirect_stdout(sys.stderr):  # Standard output is for results.
        if batched:
            fits.values, fits.se = _read(call(series.copy(), model, **options), model, (len(series),))
        for i in range(0 if batched else len(series)):
            try:
                fits.values[i], fits.se[i] = _read(call(series[i].copy(), model, **options), model, ())
            except (Exception, SystemExit) as error:
                fits.status[i], fits.message[i] = Status.failed, describe_error(error)
    return fits


def _read(result: Any, model: Model, shape: tuple[int, ...]) -> Floats:
    """Estimates and standard errors, (2, *shape, k)."""
    parts = result if isinstance(result, tuple) and len(result) == 2 else (result, {})
    if not all(hasattr(part, "keys") for part in parts):
        raise TypeError(f"the function must return a mapping from parameter to estimate, not {type(result).__name__}")
    estimates, errors = ({key: part[key] for key in list(part.keys())} for part in parts)
    for name in [*estimates, *errors]:
        if name not in model.parameters:
            raise ValueError(
                f"the function returned {name!r}, which is no parameter. {suggest(name, model.parameters)}"
            )
    if absent := [name for name in model.parameters if name not in estimates]:
        raise ValueError(f"the function returned no estimate of {', '.join(absent)}")
    out = np.full((2, *shape, len(model.parameters)), np.nan)
    for i, part in enumerate((estimates, errors)):
        for name, value in part.items():
            number = np.asarray(np.nan if value is None else value)
            if number.dtype.kind not in "fiu" or number.size != out[i, ..., 0].size:
                raise TypeError(f"the function must return one number a series for {name}, not {type(value).__name__}")
            out[i, ..., model.parameters.index(name)] = number.reshape(shape)
    out[1] = np.where(out[1] >= 0, out[1], np.nan)
    return out


@cache
def _execute(source: bytes, path: Path) -> types.ModuleType:
    """Run the text itself, never a cached compilation of the file, so that an edit always takes effect."""
    module = types.ModuleType(f"tsident_user_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _reach(path.parent)
    with redirect_stdout(sys.stderr):
        exec(compile(source, str(path), "exec"), vars(module))
    return module


def _reach(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def describe_error(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]
