"""How kernels are compiled: `@kernel` for what Python calls, `@inner` for what kernels call.

A kernel has exactly one signature, read from its annotations, so it is compiled once for all models and sizes.
Floating-point contraction is the only liberty taken, so that a problem's result does not depend on its neighbours.
"""

from collections.abc import Callable
from functools import update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from tsident.arrays import Floats, Ints
from tsident.kernels import cache

Vector = Annotated[Floats, types.float64[::1]]
Matrix = Annotated[Floats, types.float64[:, ::1]]
Cube = Annotated[Floats, types.float64[:, :, ::1]]
Tesseract = Annotated[Floats, types.float64[:, :, :, ::1]]
IntVector = Annotated[Ints, types.int64[::1]]
IntMatrix = Annotated[Ints, types.int64[:, ::1]]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
# The frames of interrupted compilations. They may hold a module that LLVM has freed, and freeing it again would crash.
_abandoned: list[object] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def leaf(function: Callable[..., Any]) -> Callable[..., Any]:
    """An `inner` function that allocates nothing, and so can do without counting references to its arrays."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `leaf` that is written into its caller, so that giving a step of a hot loop a name costs no time."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return numba.njit(**options)(function)


class kernel:
    """A function compiled on first use and cached on disk.

    Array arguments are copied if their type or layout differs from the annotation, so an array that the kernel
    writes to must already match.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._module = function.__module__.rpartition(".")[2]
        self.compiled: Any = None  # numba's dispatcher, after `compile`.
        self.stored = False  # Whether a later process will find it in the cache.
        hints = get_type_hints(function, include_extras=True)
        hints.pop("return", None)
        self._signature = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
        self._arrays = [(i, np.dtype(str(t.dtype))) for i, t in enumerate(self._signature) if hasattr(t, "dtype")]

    def __call__(self, *arguments: Any) -> Any:
        given = list(arguments)
        for i, dtype in self._arrays:
            if not (given[i].flags.carray and given[i].dtype == dtype):
                given[i] = np.array(given[i], dtype, order="C")
        if self.compiled is None:
            self.compile()
        return self.compiled(*given)

    def compile(self) -> None:
        """Load it from the cache, or compile and store it. A damaged or full cache costs time, never the run."""
        with global_compiler_lock:  # Dask runs tasks in threads.
            if self.compiled is not None:
                return
            try:
                dispatcher = self._through_cache()
            except KeyboardInterrupt as interrupt:
                _abandoned.append(interrupt.__traceback__)
                raise
            except numba.errors.NumbaError:
                raise
            except Exception:
                cache.discard(self._module, self._function.__name__)
                dispatcher = numba.njit(self._signature, nogil=True, **_OPTIONS)(self._function)
            dispatcher.disable_compile()
            self.compiled = dispatcher

    def _through_cache(self) -> Any:
        folder, settings = cache.folder(self._module), vars(numba.config)
        cache.mark_used(self._module)
        before, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder)
        try:
            dispatcher: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(self._function)
        finally:
            settings["CACHE_DIR"] = before
        # Where it cannot write, numba turns to folders of its own, in which a change to an imported step goes unseen.
        if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
            raise OSError(f"{folder} cannot be written")

        try:
            dispatcher.compile(self._signature)
            self.stored = True
        except OSError:
            if not dispatcher.signatures:
                raise
            # It is compiled, and only the saving failed.
            cache.discard(self._module, self._function.__name__)
        return dispatcher


def kernels_of(module: str) -> list[kernel]:
    """The kernels of one module, such as "arma"."""
    members = vars(import_module(f"tsident.kernels.{module}")).values()
    return [member for member in members if isinstance(member, kernel)]


def compile_module(module: str) -> list[kernel]:
    """Compile, or load from the cache, every kernel of one module."""
    kernels = kernels_of(module)
    for member in kernels:
        member.compile()
    return kernels
