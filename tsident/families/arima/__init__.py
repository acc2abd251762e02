"""ARIMA models, with seasonal terms and gaps."""

from tsident.families.arima.model import Arima
from tsident.families.arima.spec import ArimaSpec

__all__ = ["Arima", "ArimaSpec"]
