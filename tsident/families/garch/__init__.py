"""ARCH and GARCH models of a variance that changes with the size of recent shocks."""

from tsident.families.garch.model import Garch
from tsident.families.garch.spec import GarchSpec

__all__ = ["Garch", "GarchSpec"]
