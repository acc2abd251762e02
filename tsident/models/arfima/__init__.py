"""ARFIMA models of long memory."""

from tsident.models.arfima.model import Arfima
from tsident.models.arfima.spec import ArfimaSpec

__all__ = ["Arfima", "ArfimaSpec"]
