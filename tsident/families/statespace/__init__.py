"""Any linear state-space model, written as its equations."""

from tsident.families.statespace.model import StateSpace
from tsident.families.statespace.nongaussian.model import NonGaussian
from tsident.families.statespace.spec import StateSpaceSpec

__all__ = ["NonGaussian", "StateSpace", "StateSpaceSpec"]
