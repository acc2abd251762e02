"""ARFIMA models of long memory."""

from tsident.families.arfima.model import Arfima
from tsident.families.arfima.spec import ArfimaSpec

__all__ = ["Arfima", "ArfimaSpec"]
