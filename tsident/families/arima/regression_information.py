"""Fisher information about the coefficients of a regression with ARIMA errors: X' V^-1 X.

They are orthogonal to the parameters of V, so the whole information has two blocks.
"""

import numpy as np

from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arima.design import Design
from tsident.families.arima.regression import filtered
from tsident.families.arima.structure import AR_EDGE, ArimaStructure

LONGEST = 2_000_000  # The design is written out in full, so a longer series gets no bound.
GAP_VALUES, MOST_PATTERNS = 200_000, 1000  # What the information is averaged over, where gaps fall at random.


def about_coefficients(model: ArimaStructure, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
    """(f, f), about moves of the effects and any mean along `axes` (c, f). NaN if a regressor ends too soon."""
    f = axes.shape[1]
    if n > min([LONGEST, *[regressor.known for regressor in model.regressors]]):
        return np.full((f, f), np.nan)

    design = Design(model, n)
    count = min(max(GAP_VALUES // n, 1), MOST_PATTERNS) if missing else 1
    seen = design.known & (np.random.default_rng(0).random((count, n)) >= missing)
    ar, ma = model.polynomials(np.tile(values, (count, 1)))
    partials = np.clip(poly.to_partials(ar), -AR_EDGE, AR_EDGE)
    paths = axes.T @ design.columns
    if seen.all():  # Differencing first spares the filter its states, and keeps the digits of a large level.
        columns = model.difference(paths)
        patterns, delta = np.zeros((count, columns.shape[1])), np.empty(0)
    else:
        columns, patterns, delta = paths, np.where(seen, 0.0, np.nan), model.delta
    _, products = filtered(patterns, np.arange(count), columns, partials, ma, delta)
    return products[:f, :f].mean(axis=2) / values[-1]
