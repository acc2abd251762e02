"""Building starts for ARIMA searches out of factors of their polynomials.

A start is held as its `Parts`: the partial autocorrelations (..., B, order) of each polynomial, by name.
"""

from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families import polynomials as poly
from tsident.families.arima.criterion import ArmaCriterion
from tsident.families.arima.nested import terms
from tsident.families.arima.structure import ArimaStructure
from tsident.families.scans import evenly

INSIDE = 0.995  # How near a start's partial autocorrelations may come to an edge, which a climb could never leave.
FEWEST_FREQUENCIES, MOST_FREQUENCIES = 12, 128  # In a scan.

Parts = dict[str, Floats]


@dataclass(frozen=True)
class Ratio:
    """An AR and an MA polynomial in the same power of B, whose factors can cancel: the plain two, or the seasonal."""

    ar: str
    ma: str
    p: int
    q: int
    length: int  # Of the series, in steps of that power.

    @property
    def frequencies(self) -> Floats:
        """A grid over (0, pi), at half the spacing of the Fourier frequencies: a peak can be that narrow."""
        return np.pi * evenly(min(max(self.length, FEWEST_FREQUENCIES), MOST_FREQUENCIES))


def ratios(criterion: ArmaCriterion) -> list[Ratio]:
    model, n = criterion.model, criterion.data.shape[1]
    orders = terms(model)
    out = [Ratio("ar", "ma", orders["ar"], orders["ma"], n)]
    if model.has_seasonal_terms:
        out.append(Ratio("sar", "sma", orders["sar"], orders["sma"], n // model.period))
    return out


def split(model: ArimaStructure, partials: Floats) -> Parts:
    return {name: partials[..., block] for name, block in model.blocks.items()}


def joined(parts: Parts) -> Floats:
    """Partial autocorrelations (R, B, m), with all the axes before B merged into one."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts.values()))
    whole = np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts.values()], axis=-1)
    return whole.reshape(-1, *whole.shape[-2:])


def times(parts: Parts, factors: dict[str, Floats]) -> Parts:
    """`parts`, with the polynomials named multiplied by factors whose coefficients are (..., B or 1, 1 or 2)."""
    products = {name: poly.multiply(poly.from_partials(parts[name]), factor) for name, factor in factors.items()}
    return parts | {name: poly.to_partials(product) for name, product in products.items()}


def pair(radius: float | Floats, frequency: Floats) -> Floats:
    """The coefficients (..., 2) of the factor whose inverse roots are radius * exp(±i frequency)."""
    first = 2 * radius * np.cos(frequency)
    return np.stack([first, np.broadcast_to(-(radius**2), first.shape)], axis=-1)


def heights(criterion: ArmaCriterion, partials: Floats, rows: Ints) -> Floats:
    """The criterion (R, B) at partial autocorrelations (R, B, m)."""
    return criterion.rough(criterion.from_partials(partials), rows)
