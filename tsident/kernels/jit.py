"""How kernels are compiled: `@kernel` for what Python calls, `@inner` for what kernels call.

A kernel has exactly one signature, read from its annotations, so it is compiled once for all models and sizes.
Floating-point contraction is the only liberty taken, so that a problem's result does not depend on its neighbours.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from importlib import import_module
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
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def leaf(function: Callable[..., Any]) -> Callable[..., Any]:
    """An `inner` function that allocates nothing, and so can do without counting references to its arrays."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)


class kernel:
    """A function compiled on first use and cached on disk.

    Array arguments are copied if their type or layout differs from the annotation, so an array that the kernel
    writes to must already match.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        hints = get_type_hints(function, include_extras=True)
        hints.pop("return", None)
        self._signature = tuple(_SCALARS.get(hint) or hint.__metadata__[0] for hint in hints.values())
        self._arrays = [(i, np.dtype(str(t.dtype))) for i, t in enumerate(self._signature) if hasattr(t, "dtype")]

    def __call__(self, *arguments: Any) -> Any:
        given = list(arguments)
        for i, dtype in self._arrays:
            if not (given[i].flags.carray and given[i].dtype == dtype):
                given[i] = np.array(given[i], dtype, order="C")
        return self.compiled(*given)

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        settings: Any = numba.config
        module = self._function.__module__.rpartition(".")[2]
        with global_compiler_lock:  # The cache folder is a global setting, and Dask runs tasks in threads.
            before = settings.CACHE_DIR
            settings.CACHE_DIR = str(cache.folder(module))
            try:
                return numba.njit(self._signature, cache=True, nogil=True, **_OPTIONS)(self._function)
            except numba.errors.NumbaError:
                raise
            except Exception:  # A damaged or full cache costs time, never the run.
                cache.discard(module, self._function.__name__)
                return numba.njit(self._signature, nogil=True, **_OPTIONS)(self._function)
            finally:
                settings.CACHE_DIR = before


def compile_module(name: str) -> list[Callable[..., Any]]:
    """Compile, or load from the cache, every kernel of one module."""
    members = vars(import_module(f"tsident.kernels.{name}")).values()
    return [member.compiled for member in members if isinstance(member, kernel)]
