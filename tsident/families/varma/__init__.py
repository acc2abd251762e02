"""Vector autoregressions, with or without moving-average terms."""

from tsident.families.varma.model import Varma
from tsident.families.varma.spec import VarmaSpec

__all__ = ["Varma", "VarmaSpec"]
