"""The design matrix of a regression with ARIMA errors, and least squares on its differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.errors import KeyedError
from tsident.families.arima.structure import ArimaStructure

COLLINEAR = 1e-10  # A column is, when all but this share of its size is differenced away or made by other columns.
INVOLVED = 1e-6  # The share of a collinear column that another must make, to be named in the message.


@dataclass(frozen=True)
class LeastSquares:
    coefficients: Floats  # (count, c)
    residuals: Floats  # (count, n), undifferenced


class Design:
    """A model's c columns over n observations: the effects in their order, and then the mean if there is one."""

    def __init__(self, model: ArimaStructure, n: int) -> None:
        self.model, self.n = model, n
        columns = [effect.path(n) for effect in model.effects]
        if model.fit_mean:
            columns.append(model.integrate(np.ones(n)))
        self.columns = np.array(columns)  # (c, n), NaN where a regressor has a gap
        self.known = ~np.isnan(self.columns.sum(axis=0))
        self.names = model.parameters[model.coefficients : -1]

    @cached_property
    def triangle(self) -> Floats:
        """R (c, c) such that `columns` = R' `basis`."""
        contrasts = self._contrasts(self.columns, self.known)
        return np.asarray(np.linalg.qr(contrasts.T, mode="r")) / np.sqrt(contrasts.shape[1])

    @cached_property
    def basis(self) -> Floats:
        """(c, n): the same regression on columns whose differences are orthogonal, with a mean square of 1.

        Sums of products of these keep their digits, however alike the user's own columns are.
        """
        return np.asarray(np.linalg.solve(self.triangle.T, np.nan_to_num(self.columns)), dtype=float)

    def check_measured(self, seen: Bools) -> None:
        """Refuse a coefficient that a series with values at the times `seen` (n,) cannot tell from the others."""
        # The mean and the trend come first, so that it is the user's own column that is blamed.
        built_in = len(self.model.places)
        order = [*reversed(range(built_in, len(self.columns))), *range(built_in)]
        sizes = np.linalg.norm(self.columns[order][:, seen], axis=1)
        contrasts = self._contrasts(self.columns[order], seen) / np.where(sizes > 0, sizes, 1.0)[:, None]
        if contrasts.shape[1] < len(order):
            return  # A series that is too short has a message of its own.

        triangle = np.asarray(np.linalg.qr(contrasts.T, mode="r"))
        for j in range(int(self.model.fit_mean), len(order)):
            if abs(triangle[j, j]) < COLLINEAR:
                parts = np.linalg.solve(triangle[:j, :j], triangle[:j, j]) * np.linalg.norm(contrasts[:j], axis=1)
                least = max(INVOLVED * np.linalg.norm(contrasts[j]), COLLINEAR)
                repeated = [self.names[order[i]] for i in np.flatnonzero(np.abs(parts) > least)]
                raise self._unmeasured(self.names[order[j]], repeated, is_zero=not sizes[j])

    def least_squares(self, series: Floats) -> LeastSquares:
        """Of each series (count, n), over the times that it has."""
        seen = ~np.isnan(series)
        self.model.check_regressors(seen.max(axis=0))
        groups: dict[bytes, list[int]] = {}
        for row, pattern in enumerate(seen):
            groups.setdefault(pattern.tobytes(), []).append(row)

        coefficients, residuals = np.zeros((len(series), len(self.columns))), series.copy()
        for rows in groups.values():
            pattern = seen[rows[0]]
            self.check_measured(pattern)
            solver = np.linalg.solve(self.triangle, np.linalg.pinv(self._contrasts(self.basis, pattern).T))
            for _ in range(2):  # The second pass removes the rounding error that a large level leaves in the first.
                # Unlike a matrix product, einsum rounds a series the same way whatever else is in the batch.
                step = np.einsum("bt,ct->bc", np.ascontiguousarray(self._contrasts(residuals[rows], pattern)), solver)
                coefficients[rows] += step
                residuals[rows] -= np.einsum("bc,ct->bt", step, self.columns)
        return LeastSquares(coefficients, residuals)

    def _contrasts(self, paths: Floats, seen: Bools) -> Floats:
        """The differences of paths (count, n). Across gaps, they are what stands in for differences."""
        if seen.all():
            return self.model.difference(paths)
        if not len(self.model.delta):
            return paths[:, seen]
        no_terms = np.empty((len(paths), 0))
        errors, variances = innovations(np.where(seen, paths, np.nan), no_terms, no_terms, self.model.delta)
        return errors[:, np.isfinite(variances[0])]

    def _unmeasured(self, name: str, repeated: list[str], is_zero: bool) -> KeyedError:
        key = dict(self.model.places).get(name, "trend")
        if repeated:
            others = " and ".join(["the mean" if other == "mean" else f"'{other}'" for other in repeated])
            after = ", after differencing," if len(self.model.delta) else ""
            cause = f"'{name}' is collinear{after} with {others}, so the data cannot tell their effects apart"
            return KeyedError(key, f"{cause}. Remove one of them.")
        if is_zero:
            return KeyedError(
                key, f"the data cannot measure '{name}': it is zero wherever they have a value. Remove it."
            )
        return KeyedError(key, f"the data cannot measure '{name}': differencing leaves nothing of it. Remove it.")


def innovations(paths: Floats, partials: Floats, ma: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """The standardised one-step errors of paths (B, n), each under its own ARIMA model, and their variances.

    In a gap, and at a value that only fixes the start, the error is 0 and the variance infinite.
    """
    no_mean = np.empty(0)
    _, (predicted, _, variances) = kernels.kalman.run(paths, np.arange(len(paths)), partials, ma, delta, no_mean, True)
    variances[np.isnan(paths)] = np.inf
    return np.where(np.isinf(variances), 0.0, (paths - predicted) / np.sqrt(variances)), variances
