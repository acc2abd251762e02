"""Running moments, so that memory does not grow with the number of replications."""

import numpy as np

from tsident.arrays import Floats


class Moments:
    """Of each of several variables. A NaN is left out."""

    def __init__(self, variables: int) -> None:
        self.count = np.zeros(variables, dtype=np.int64)
        # Sums are of values centred and scaled by the first that came, which keeps their digits in any units.
        self.centre, self.unit = np.zeros(variables), np.ones(variables)
        self._powers = np.zeros((4, variables))

    def add(self, values: Floats) -> None:
        """Count in some more, (variables, replications)."""
        present = ~np.isnan(values)
        for j in np.flatnonzero((self.count == 0) & np.isfinite(values).any(axis=1)):
            first = values[j, np.isfinite(values[j])]
            self.centre[j] = np.median(first)
            self.unit[j] = np.abs(first - self.centre[j]).max() or abs(self.centre[j]) or 1.0
        self.count += present.sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            x = self.scaled(values)
            squares = x * x
            self._powers += [power.sum(axis=1) for power in (x, squares, squares * x, squares * squares)]

    def scaled(self, values: Floats) -> Floats:
        """As they enter the sums, with 0 for NaN."""
        return np.where(np.isnan(values), 0.0, (values - self.centre[:, None]) / self.unit[:, None])

    @property
    def mean(self) -> Floats:
        return self.centre + self.unit * ratio(self._powers[0], self.count)

    @property
    def sd(self) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            squares = self._powers[1] - ratio(self._powers[0] ** 2, self.count)
            return self.unit * np.sqrt(ratio(np.maximum(squares, 0.0), self.count - 1))

    @property
    def mean_error(self) -> Floats:
        """The Monte Carlo standard error of the mean."""
        return ratio(self.sd, np.sqrt(self.count))

    @property
    def kurtosis(self) -> Floats:
        m1, m2, m3, m4 = ratio(self._powers, self.count)
        with np.errstate(over="ignore", invalid="ignore"):
            return ratio(m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, (m2 - m1**2) ** 2)


class RootMeanSquare:
    """Of each of several variables, such as errors. A NaN is left out."""

    def __init__(self, variables: int) -> None:
        self._squares, self._unit = Moments(variables), np.ones(variables)

    def add(self, values: Floats) -> None:
        largest = np.fmax.reduce(np.abs(values), axis=1)
        self._unit = np.where((self.count == 0) & (largest > 0) & np.isfinite(largest), largest, self._unit)
        with np.errstate(over="ignore"):
            self._squares.add((values / self._unit[:, None]) ** 2)

    @property
    def count(self) -> np.ndarray:
        return self._squares.count

    @property
    def value(self) -> Floats:
        return self._unit * np.sqrt(np.maximum(self._squares.mean, 0.0))

    @property
    def relative_error(self) -> Floats:
        """Its Monte Carlo standard error, over itself."""
        return ratio(self._squares.mean_error, 2 * self._squares.mean)

    @property
    def error(self) -> Floats:
        return np.where((self.value == 0) & (self.count > 1), 0.0, self.value * self.relative_error)


def ratio(top: Floats | float, bottom: np.ndarray | float) -> Floats:
    """top / bottom, and NaN unless bottom is positive."""
    return top / np.where(np.asarray(bottom) > 0, bottom, np.nan)


def correlation(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    return np.clip(ratio(covariance, np.outer(sd, sd)), -1.0, 1.0)


def share_error(share: Floats | float, count: np.ndarray | float) -> Floats:
    """The Monte Carlo standard error of a share of so many replications."""
    return np.sqrt(ratio(share * (1 - share), count))
