"""Dynamic linear models: level, slope, seasonal, cycle, AR part, regressors and interventions, freely combined."""

from tsident.models.dlm.model import Dlm
from tsident.models.dlm.spec import DlmSpec

__all__ = ["Dlm", "DlmSpec"]
