"""A user's own estimator: `module:function` or `file.py:function`.

`function(y, model)` gets one series and returns {parameter: estimate}, or a pair of such mappings: the estimates and
their standard errors. A batched one gets all the series and returns an array for each parameter.
"""

import hashlib
import inspect
import pickle
import random
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError, RunError, suggest
from tsident.estimators import user_code
from tsident.estimators.fits import Fits, Status
from tsident.inference.model import Model
from tsident.text import printable

# Dask runs tasks in threads, and neither users' code nor the global generators are made for that.
_ONE_AT_A_TIME = threading.RLock()


class Failure(Exception):
    """An exception in a user's code, already put into words."""


@dataclass(frozen=True)
class UserFunction:
    """A reference that can travel to a worker."""

    module: str
    name: str
    folder: Path
    files: tuple[user_code.File, ...] = ()  # Empty for a module that workers import themselves.
    packages: tuple[tuple[str, str], ...] = ()  # Each with its digest.
    pickled: bytes = b""  # A function of the calling script or notebook, which no worker could import.

    @classmethod
    def find(cls, reference: str, folder: Path, options: Mapping[str, Any]) -> "UserFunction":
        """Resolve a reference, relative to the config's folder. It must load, and take these options."""
        module, _, name = reference.rpartition(":")
        if not module or not name.isidentifier():
            raise KeyedError("method", "write your own estimator as file.py:function or module:function.")
        found, packages = cls(module, name, folder.resolve()), set[str]()
        try:
            path = (folder / Path(module if module.endswith(".py") else f"{module}.py").expanduser()).resolve()
            if module != "__main__" and path.is_file():
                files, packages = user_code.gather(path)
                found = replace(found, folder=path.parent, files=files)
            elif module.endswith(".py"):
                raise KeyedError("method", f"there is no file {path}. Paths are relative to the config.")
            function = found.load()
            if module == "__main__":
                found = replace(found, pickled=import_module("cloudpickle").dumps(function))
            homes = {str(getattr(function, "__module__", None)), *[module] * (not found.files)}
            packages |= {home.partition(".")[0] for home in homes if home in sys.modules}
            # tsident's own code is in every chunk's name already.
            tracked = sorted(p for p in packages - {"__main__", "tsident"} if not p.startswith(user_code.PREFIX))
            found = replace(found, packages=tuple((p, user_code.package_digest(p)) for p in tracked))
        except KeyedError:
            raise
        except (Exception, SystemExit) as error:
            raise KeyedError("method", f"{module} cannot be loaded: {found.explain(error)}") from None
        _check_options(function, name, {key: value for key, value in options.items() if key != "batched"})
        return found

    def digest(self) -> str:
        parts = [self.name, [file.source for file in self.files] or self.module, self.packages, self.pickled]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def load(self) -> Callable[..., Any]:
        with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):  # Standard output is for results.
            user_code.reach(self.folder)
            if self.pickled:
                return pickle.loads(self.pickled)
            module = user_code.execute(self.files) if self.files else import_module(self.module)
        if not callable(function := getattr(module, self.name, None)):
            defined = [k for k, v in vars(module).items() if getattr(v, "__module__", None) == module.__name__]
            hint = suggest(self.name, defined) if defined else "Define it there."
            raise KeyedError("method", f"{self.module} has no function '{self.name}'. {hint}")
        return function

    def require(self) -> None:
        """In a worker: refuse to go on unless this very code loads here."""
        try:
            self.load()
        except (Exception, SystemExit) as error:
            raise RunError(
                f"A worker cannot load {self.module}: {self.explain(error)}. Install what it needs on every worker."
            ) from None
        for package, digest in self.packages:
            if user_code.imported_digest(package) != digest:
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
            if home.startswith(user_code.PREFIX) or home.partition(".")[0] in own:
                place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
        return describe_error(error) + place


def user_fits(
    model: Model, series: Floats, *, function: UserFunction, batched: bool, options: Mapping[str, Any], seeds: Ints
) -> Fits:
    call = function.load()
    wants_rng = "rng" in _parameters(call) and "rng" not in options
    fits = Fits.of(np.full((len(series), len(model.parameters)), np.nan))

    def fit(y: Floats, seed: int, shape: tuple[int, ...]) -> Floats:
        random.seed(seed)
        np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
        supplied = {"rng": np.random.default_rng(seed)} if wants_rng else {}
        try:
            return _read(call(y.copy(), model, **options, **supplied), model, shape)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise Failure(function.explain(error)) from None

    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr), _generators_restored():
        if batched:  # If it fails, the caller halves the batch until the series to blame are alone.
            fits.values, fits.se = fit(series, int(seeds[0]), (len(series),))
            return fits
        for i, y in enumerate(series):
            try:
                fits.values[i], fits.se[i] = fit(y, int(seeds[i]), ())
            except Failure as failure:
                fits.status[i], fits.message[i] = Status.failed, str(failure)
    return fits


def describe_error(error: BaseException) -> str:
    """One line, which any file can hold."""
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, KeyedError):  # A family's own refusal, which is a sentence already.
        return " ".join(str(error).split()).rstrip(".")
    try:
        words = f"{type(error).__name__}: {error}".split()
    except Exception:
        words = [type(error).__name__]
    return printable(" ".join(words).removesuffix(":")[:300])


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
                given = f"{number.size} of them" if number.dtype.kind in "fiu" else type(value).__name__
                raise TypeError(f"the function must return one number a series for {name}, not {given}")
            out[i, ..., model.parameters.index(name)] = number.reshape(shape)
    out[1] = np.where(out[1] >= 0, out[1], np.nan)
    return out


def _check_options(function: Callable[..., Any], name: str, options: Mapping[str, Any]) -> None:
    if not (parameters := _parameters(function)) and not inspect.isfunction(function):
        return
    named = [p.name for p in list(parameters.values())[2:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for key in options:
            if key not in named:
                raise KeyedError(key, f"{name} has no option '{key}'. {suggest(key, [*named, 'name', 'batched'])}")
    try:
        inspect.signature(function).bind(None, None, **dict.fromkeys({"rng"} & parameters.keys()) | dict(options))
    except TypeError as error:
        raise KeyedError(
            "method",
            f"{name} cannot be called as {name}(y, model{', ...' * bool(options)}): {error}. "
            "Change its arguments, or give the option beside `method`.",
        ) from None


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Empty for a compiled function that does not tell."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


@contextmanager
def _generators_restored() -> Iterator[None]:
    """The global generators are seeded for each series, which a caller in this process should not notice."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
