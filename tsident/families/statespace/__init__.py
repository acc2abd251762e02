"""Any linear state-space model, written as its equations."""

from tsident.families.statespace.model import StateSpace
from tsident.families.statespace.spec import StateSpaceSpec

__all__ = ["StateSpace", "StateSpaceSpec"]
