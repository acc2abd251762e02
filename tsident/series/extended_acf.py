"""The extended autocorrelation function of Tsay and Tiao (1984), which suggests both orders of an ARMA model.

Cell (p, q) filters the series by an AR(p) estimate that is consistent under ARMA(p, q), and takes the result's
autocorrelation at lag q + 1. Under ARMA(p, q) the small cells form a wedge with its tip at (p, q).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsident.arrays import Bools, Floats
from tsident.series.screening import Unavailable, screen, standardise

_WORST_CONDITION = 1e12


@dataclass(frozen=True, eq=False)
class ExtendedAcf:
    values: Floats  # rows p, columns q, both from 0
    se: Floats  # Tsay and Tiao's rough 1 / √(n − p − q − 1)

    @property
    def significant(self) -> Bools:
        return np.abs(self.values) > 2 * self.se

    @property
    def symbols(self) -> list[str]:
        """The customary table, a row for each p: x for significant, o for not."""
        return [" ".join("x" if cell else "o" for cell in row) for row in self.significant]

    @property
    def tip(self) -> tuple[int, int] | None:
        """The smallest (p, q) that opens a wedge. A hint only: the table is noisy in short series.

        The wedge's other cells get more room than its tip, because there are five and `se` understates their spread.
        """
        rows, columns = self.values.shape
        size = np.abs(self.values) / self.se
        wedge = [(down, across) for down in range(3) for across in range(down, 3)]
        for p, q in sorted(np.ndindex(rows - 1, columns - 1), key=lambda order: (sum(order), size[order])):
            if size[p, q] < 2.5 and all(size[p + i, q + j] < 3.5 for i, j in wedge if p + i < rows and q + j < columns):
                return p, q
        return None


def extended_acf(values: Floats, max_ar: int = 7, max_ma: int = 13) -> ExtendedAcf | Unavailable:
    """A short series gets a smaller table, since the last cell needs an autoregression of order p + q + 1."""
    if reason := screen(values, at_least=20):
        return reason
    series = standardise(values)
    while _complete_windows(series, max_ar + max_ma + 1) < 3 * (max_ar + max_ma + 1):
        if max_ar + max_ma <= 4:
            return Unavailable("the stretches between gaps are too short")
        max_ar, max_ma = (max_ar, max_ma - 1) if max_ma > max_ar else (max_ar - 1, max_ma)

    filters = [np.ones(1)]  # filters[p] is (1, −φ1, ..., −φp)
    for order in range(1, max_ar + max_ma + 2):
        windows = sliding_window_view(series, order + 1)[:, ::-1]
        windows = windows[~np.isnan(windows).any(axis=1)]
        products = windows.T @ windows
        if np.linalg.cond(products) > _WORST_CONDITION:
            return Unavailable("the series follows an exact recursion, with no noise")
        filters.append(np.append(1, -np.linalg.solve(products[1:, 1:], products[1:, 0])))

    table, counts = np.empty((2, max_ar + 1, max_ma + 1))
    for q in range(max_ma + 1):
        if any(abs(ar[-1]) < 1e-12 for ar in filters):
            return Unavailable("an autoregressive coefficient is exactly zero, and the method divides by it")
        # The next iterated regression of order p follows from those of orders p and p + 1.
        filters = [
            (longer - np.append(0, shorter) * longer[-1] / shorter[-1])[:-1] for shorter, longer in pairwise(filters)
        ]
        for p in range(max_ar + 1):
            filtered = standardise(np.convolve(series, filters[p], mode="valid"))
            lagged = filtered[q + 1 :] * filtered[: -q - 1]
            counts[p, q] = np.sum(~np.isnan(lagged))
            table[p, q] = np.nansum(lagged) / (counts[p, q] + q + 1)
    return ExtendedAcf(table, 1 / np.sqrt(counts))


def _complete_windows(series: Floats, order: int) -> int:
    gaps = np.concatenate([[0], np.cumsum(np.isnan(series))])
    return int(np.sum(gaps[order + 1 :] == gaps[: -order - 1]))
