"""Maximum likelihood, for any family, with standard errors from the observed information.

A local search is one climb from the family's first start. A global one adds the family's restarts.
"""

from tsident.arrays import Floats
from tsident.estimators.fits import Fits
from tsident.estimators.search import Interval, maximum_fits
from tsident.inference.maximum import Search
from tsident.inference.model import Model


def exact_ml(
    model: Model, series: Floats, *, level: float, search: Search = "global", interval: Interval = "wald"
) -> Fits:
    return maximum_fits(model.likelihood(series), search, interval, level, quantities=model.quantities)
