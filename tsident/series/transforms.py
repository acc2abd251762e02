"""Box-Cox transforms, z = (y^λ − 1) / λ, with the logarithm as λ = 0.

They rise with y, so a forecast's median and limits transform back exactly. Its mean does not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.errors import InputError

Place = Callable[[int], str]  # where a value came from, as `Observed.place` says it
LAMBDA_RANGE = (-1.0, 2.0)
LAMBDA_RANGE_WITH_ZEROS = (0.1, 2.0)  # Nearer the logarithm, each zero would become a wild outlier.


@dataclass(frozen=True)
class Transform:
    power: float  # λ
    unit: float = 1.0  # y is divided by this first; not 1 only where y^λ would vanish beside the 1
    estimated: bool = False

    @property
    def label(self) -> str:
        if self.power == 0:
            return "log"
        origin = ", estimated" if self.estimated else ""
        units = "" if self.unit == 1 else f", in units of {self.unit:g}"
        return f"Box-Cox (lambda {self.power:.3g}{origin}{units})"

    def apply(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # Under a positive power, zero becomes -1 / λ.
            logs = np.log(values / self.unit)
        return np.expm1(self.power * logs) / self.power if self.power else logs

    def invert(self, transformed: Floats) -> Floats:
        """Back in the data's units. A limit beyond the transform's range becomes 0, or infinity if λ < 0."""
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log1p(np.maximum(self.power * transformed, -1)) / self.power if self.power else transformed
            return self.unit * np.exp(logs)


def log_transform(values: Floats, place: Place | None = None) -> Transform:
    _refuse(values, values <= 0, "logarithm", place)
    return Transform(0.0)


def box_cox(
    values: Floats, power: float | None = None, period: int | None = None, place: Place | None = None
) -> Transform:
    """The transform with this λ, or else with the λ that makes the series' spread most even."""
    if power is not None and not abs(power) <= 5:
        raise InputError(f"The Box-Cox lambda is {power}. Give a number from -5 to 5; most lie between -1 and 2.")
    _refuse(values, values < 0, "Box-Cox transform", place)
    if power is not None and power <= 0:
        _refuse(values, values == 0, "Box-Cox transform unless lambda is positive", place)
    chosen = _guerrero(values, max(period or 2, 2)) if power is None else float(power)
    decades = float(np.round(np.median(np.log10(values[values > 0])))) if (values > 0).any() else 0.0
    unit = 10.0**decades if not -6 < chosen * decades < 100 else 1.0
    return Transform(chosen, unit, estimated=power is None)


def _refuse(values: Floats, unfit: Bools, what: str, place: Place | None) -> None:
    bad = np.flatnonzero(unfit)
    if bad.size:
        first = int(bad[0])
        where = place(first) if place else f"Value {first + 1}"
        more = f", nor do {bad.size - 1} more" if bad.size > 1 else ""
        raise InputError(
            f"{where}: {values[first]:g} has no {what}{more}. Leave the transform out, add a constant to the series, "
            "or write NA if the value stands for a gap."
        )


def _guerrero(values: Floats, block: int) -> float:
    """Guerrero's λ: the one for which sd / mean^(1 − λ) varies least from one block of the series to the next.

    The usual likelihood for λ takes the values as independent, and so mistakes a trend for skewness.
    """
    from scipy.optimize import minimize_scalar

    blocks = (values[values.size % block :] / np.nanmax(values)).reshape(-1, block)
    blocks = blocks[(np.sum(~np.isnan(blocks), axis=1) >= max(2, 0.75 * block)) & (blocks > 0).any(axis=1)]
    means, spreads = np.nanmean(blocks, axis=1), np.nanstd(blocks, axis=1, ddof=1)
    if len(blocks) < 3 or spreads.max() < 1e-14 or np.ptp(means) < 1e-14:
        raise InputError(
            f"The Box-Cox lambda cannot be estimated: that takes three stretches of {block} values that vary and "
            "differ in level. Give lambda as a number, or leave the transform out."
        )

    def unevenness(power: float) -> float:
        ratios = spreads / means ** (1 - power)
        return float(ratios.std() / ratios.mean())

    bounds = LAMBDA_RANGE_WITH_ZEROS if (values == 0).any() else LAMBDA_RANGE
    return round(float(minimize_scalar(unevenness, bounds=bounds, method="bounded").x), 4)
