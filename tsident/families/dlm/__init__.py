"""Dynamic linear models: level, slope, seasonal, cycle, AR part, regressors and interventions, freely combined."""

from tsident.families.dlm.model import Dlm
from tsident.families.dlm.spec import DlmSpec

__all__ = ["Dlm", "DlmSpec"]
