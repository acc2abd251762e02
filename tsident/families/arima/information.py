"""Fisher information of ARIMA models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.families import polynomials as poly
from tsident.families.arima.structure import ArimaStructure
from tsident.families.stationary import ON_CIRCLE, Stationary, complex_step, exact_information
from tsident.numerics.matrices import sandwich, toeplitz


def arima_information(model: ArimaStructure, values: Floats, n: int) -> Floats:
    point, units = in_shock_units(values, model.fit_mean)
    return exact_information(StationaryArma(model, point), n - len(model.delta)) / np.outer(units, units)


def in_shock_units(values: Floats, fit_mean: bool) -> tuple[tuple[float, ...], Floats]:
    """Values that end in an optional mean and sigma2, for shocks of variance 1; and the unit (k,) of each."""
    units = np.ones(len(values))
    units[-1] = values[-1]
    if fit_mean:
        units[-2] = np.sqrt(values[-1])
    return tuple((values / units).tolist()), units


@dataclass(frozen=True)
class StationaryArma(Stationary):
    """The differenced series."""

    model: ArimaStructure

    @property
    def reach(self) -> int:
        return sum(len(polynomial) for polynomial in self.model.polynomials(self.values))

    @cached_property
    def radius(self) -> float:
        """An AR part's end effect stops at its last lag. An MA part's fades as the powers of its inverse roots."""
        plain, seasonal = self._ma_radii
        return max(plain, seasonal ** (1 / max(self.model.period, 1)))

    def autocovariances(self, count: int) -> Floats:
        def at(values: np.ndarray) -> np.ndarray:
            ar, ma = self.model.polynomials(values)
            q = ma.shape[1]
            of_ar_part = poly.ar_autocovariances(_partials(ar), count + q)[:, np.abs(np.arange(-q, count + q))]
            weights = [np.convolve(theta, theta[::-1]) for theta in np.insert(ma, 0, 1.0, axis=1)]
            gamma = [np.convolve(row, weight, "valid") for row, weight in zip(of_ar_part, weights, strict=True)]
            return np.array(gamma) * values[:, -1:]

        return complex_step(at, self.values, ~self.is_mean)[..., None, None]

    def large_sample(self, n: int) -> Floats:
        return n * self._of_one

    @cached_property
    def _of_one(self) -> Floats:
        if max(self._ma_radii) > 1 - ON_CIRCLE:
            return np.full((len(self.point), len(self.point)), np.nan)
        return unit_information(self.model, self.values[None])[0]

    @cached_property
    def _ma_radii(self) -> list[float]:
        """The largest modulus of an inverse root of the plain MA polynomial, and of the seasonal one."""
        polynomials = (-self.values[self.model.blocks[name]] for name in ("ma", "sma"))
        return [float(np.abs(poly.inverse_roots(each)).max(initial=0.0)) for each in polynomials]


def unit_information(model: ArimaStructure, values: Floats) -> Floats:
    """The large-sample information of one observation, (B, k, k), at values (B, k). NaN with a root on the circle.

    The score for a coefficient is a lag of the shocks divided by its own polynomial (Box and Jenkins, section 7.2).
    Over the common denominator, every one of these is a short filter of a single AR process.
    """
    count, k = values.shape
    m = model.coefficients
    factors = {name: (1 if "ar" in name else -1) * values[:, block] for name, block in model.blocks.items()}
    lags = {name: model.period if name[0] == "s" else 1 for name in factors}

    def product(without: str = "") -> Floats:
        out = np.zeros((count, 0))
        for name, factor in factors.items():
            out = out if name == without else poly.multiply(out, factor, lags[name])
        return out

    partials = poly.to_partials(product())
    # Very near the circle the matrix is singular to rounding error, which must not pass for cancelling roots.
    usable = np.prod(np.maximum(1 - partials**2, 0.0), axis=1) > 1e-10
    partials = np.where(usable[:, None], partials, np.nan)
    size = partials.shape[1]
    filters = np.zeros((count, m, size))
    for name, block in model.blocks.items():
        numerator = np.column_stack([np.ones(count), -product(without=name)])
        for i in range(block.stop - block.start):
            delay = (i + 1) * lags[name] - 1
            filters[:, block.start + i, delay : delay + numerator.shape[1]] = numerator
    out = np.zeros((count, k, k))
    out[:, :m, :m] = sandwich(filters, toeplitz(poly.ar_autocovariances(partials, size)))
    out[:, -1, -1] = 0.5 / values[:, -1] ** 2
    if model.fit_mean:
        ar, ma = model.polynomials(values)
        with np.errstate(divide="ignore"):
            out[:, -2, -2] = ((1 - ar.sum(axis=1)) / (1 + ma.sum(axis=1))) ** 2 / values[:, -1]
    return out


def _partials(ar: np.ndarray) -> np.ndarray:
    """`poly.to_partials` for complex coefficients (B, p): the Durbin-Levinson recursion, run down from order p."""
    out = ar.copy()
    for order in range(ar.shape[1] - 1, 0, -1):
        partial, lower = out[:, order, None], out[:, :order]
        out[:, :order] = (lower + partial * lower[:, ::-1]) / ((1 - partial) * (1 + partial))
    return out
