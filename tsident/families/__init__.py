"""The model families. `inference.model` has the protocol that they share.

The family "garch" is the module `tsident.families.garch`, which exports the model `Garch` and its config keys,
`GarchSpec`. Each is imported when first asked for.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from tsident.inference.model import Model
from tsident.inference.tailored import tailor

FAMILIES = ("arima", "dlm", "garch", "arfima", "varma", "statespace")


def class_name(family: str) -> str:
    return "StateSpace" if family == "statespace" else family.title()


def model_type(family: str) -> type[Model]:
    return getattr(import_module(f"tsident.families.{family}"), class_name(family))


def rebuild(description: Mapping[str, Any]) -> Model:
    """The inverse of `Model.describe`."""
    keys = dict(description)
    changes = keys.pop("tailored", None)
    base = model_type(keys.pop("family"))(**keys)
    return tailor(base, changes["fixed"], changes["derived"]) if changes else base
