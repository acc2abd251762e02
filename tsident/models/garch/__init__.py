"""ARCH and GARCH models of a variance that changes with the size of recent shocks."""

from tsident.models.garch.model import Garch
from tsident.models.garch.spec import GarchSpec

__all__ = ["Garch", "GarchSpec"]
