"""ARIMA models, with seasonal terms and gaps."""

from tsident.models.arima.model import Arima
from tsident.models.arima.spec import ArimaSpec

__all__ = ["Arima", "ArimaSpec"]
