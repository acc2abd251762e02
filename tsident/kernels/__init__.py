"""Compiled code: arrays in, arrays out.

Importing numba takes half a second, so `kernels.arma` and the like are imported on first use. Other layers write
`from tsident import kernels` and stay quick to import.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
