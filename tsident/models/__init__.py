"""The model families. `base` has the protocol that they share."""

from collections.abc import Mapping
from typing import Any

from tsident.models.arima import Arima, ArimaSpec
from tsident.models.base import Model
from tsident.models.spec import Spec

FAMILIES: dict[str, tuple[type[Model], type[Spec]]] = {
    "arima": (Arima, ArimaSpec),
}


def rebuild(description: Mapping[str, Any]) -> Model:
    """The inverse of `Model.describe`."""
    keys = dict(description)
    return FAMILIES[keys.pop("family")][0](**keys)
