"""Vector autoregressions, with or without moving-average terms."""

from tsident.models.varma.model import Varma
from tsident.models.varma.spec import VarmaSpec

__all__ = ["Varma", "VarmaSpec"]
