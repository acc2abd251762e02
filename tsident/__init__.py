"""Monte Carlo identifiability studies of time-series models.

The public API is `__all__`. It is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tsident.version import __version__ as __version__

if TYPE_CHECKING:
    from tsident.api.estimation import estimate, sample
    from tsident.api.planning import plan
    from tsident.api.simulation import simulate
    from tsident.api.studies import load, run
    from tsident.errors import InputError, RunError
    from tsident.families.arfima import Arfima
    from tsident.families.arima import Arima
    from tsident.families.dlm import Dlm
    from tsident.families.garch import Garch
    from tsident.families.statespace import StateSpace
    from tsident.families.varma import Varma

__all__ = [
    "Arfima",
    "Arima",
    "Dlm",
    "Garch",
    "InputError",
    "RunError",
    "StateSpace",
    "Varma",
    "estimate",
    "load",
    "plan",
    "run",
    "sample",
    "simulate",
]

_HOMES = {
    "estimate": "api.estimation",
    "sample": "api.estimation",
    "simulate": "api.simulation",
    "plan": "api.planning",
    "load": "api.studies",
    "run": "api.studies",
    "InputError": "errors",
    "RunError": "errors",
}

if not TYPE_CHECKING:  # A type checker would take it to mean that any name exists.

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'tsident' has no attribute '{name}'")
        return getattr(import_module(f"tsident.{_HOMES.get(name, 'families.' + name.lower())}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
