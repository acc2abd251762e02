"""What a family may say beyond the required members, one class for each job. The defaults suit most families."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.inference.orders import Orders
from tsident.inference.quantities import Quantities
from tsident.inference.structure import Structure
from tsident.numerics.streams import Draws

Start = Literal["stationary", "zero"]


class DataRules(Structure):
    """Which series the model can be fitted to."""

    allows_gaps: ClassVar[bool] = False
    no_variation: ClassVar[str] = "the series is constant, or is so after differencing"  # See `without_variation`.

    def for_length(self, n: int) -> Self:
        """This model for series of length n. It differs only where a part is placed by a share of the length."""
        return self

    def holding(self, fixed: Mapping[str, float]) -> Self | None:
        """The model with these parameters as known numbers, if the family can write one. If not, it is wrapped."""
        return None

    def check_length(self, n: int) -> None:
        """Raise `KeyedError` if the structure rules out this length, as an intervention past the end would."""

    def check_series(self, y: Floats) -> None:
        """Raise `KeyedError` if the structure rules out this series, as a regressor with a gap of its own would."""

    def without_variation(self, series: Floats) -> Bools:
        """Which of a batch of series leave the model nothing to explain, such as constant ones."""
        if series.shape[1] > 1 and (np.abs(series[:, 1] - series[:, 0]) > 0).all():
            return np.zeros(len(series), dtype=bool)
        flat = np.fmax.reduce(series, axis=1) == np.fmin.reduce(series, axis=1)
        return flat.reshape(len(series), -1).any(axis=1)


class Costs(Structure):
    """What scheduling needs to know."""

    kernels: ClassVar[tuple[str, ...]] = ()  # The modules of `tsident.kernels` to compile before workers start.
    gap_cost: ClassVar[float] = 1.0  # What gaps multiply `cost` by.

    @property
    def cost(self) -> float:
        """The rough work of a fit for each observation, a small ARMA model's being 1. It sizes chunks and shards."""
        return max(1.0, (len(self.parameters) / 5) ** 3)

    @property
    def comparison_cost(self) -> float:
        """The same for one evaluation of the rough `comparison_likelihood`. It sizes a search for equivalents."""
        return 1.0


class Judging(Structure):
    """How a study sets the model against a truth, and what its verdict is about."""

    @property
    def judged(self) -> tuple[str, ...]:
        """The parameters that the verdict is about: all but a plain location and scale."""
        return tuple(name for name in self.parameters if name not in ("mean", "sigma2")) or self.parameters

    @property
    def quantities(self) -> Quantities:
        """What is reported of a fit. A family leaves this alone: a study adds its derived quantities."""
        return Quantities(self.parameters)

    def embed(self, other: Structure, values: Floats) -> Floats | None:
        """The values at which this model is the same process as `other` at `values`; None if there are none."""
        if other.family != self.family:
            return None
        return self.matching(dict(zip(other.parameters, values, strict=True)))

    def information_along(self, values: Floats, n: int, missing: float, axes: Floats) -> Floats | None:
        """axes' I axes, for the information I and `axes` (k, f), if it can be had without forming I.

        Nearly collinear regressors then keep the digits that their sums of squares would lose.
        """
        return None

    def bound_error(self, n: int) -> float:
        """The relative Monte Carlo error of a bound on an SD, where the information is simulated."""
        return 0.0

    @property
    def depends_on_time(self) -> bool:
        """Whether a late stretch of a series can identify what no earlier one does, as it can with an input."""
        return False

    @property
    def can_change_late(self) -> bool:
        """Whether that can begin later than any time that is tried, as a break can."""
        return False

    @property
    def coefficients_of_powers(self) -> frozenset[str]:
        """The parameters that multiply t squared, or a higher power of it."""
        return frozenset()

    def near_origin(self) -> Self | None:
        """This model with its times moved to begin near 0, if they lie so far out that powers of t lose digits."""
        return None

    @property
    def has_random_information(self) -> bool:
        """Whether some series tell far more than others at any n, as when a regressor is a random walk."""
        return False

    def symmetries(self, values: Floats) -> Floats | None:
        """Points (., k) that may be observationally equivalent to `values`, to start the search for such points.

        None if the family's ranges rule them all out, and then there is no search.
        """
        return None

    def restrictions(self, values: Floats, equivalent: Floats) -> list[dict[str, Any]]:
        """New values for the model's keys that might admit `values` and not `equivalent`. The last is a last resort."""
        return []

    def root_gap(self, values: Floats, between: tuple[int, int] | None = None) -> float:
        """The least distance between an inverse AR root and an inverse MA root; NaN without both.

        `between` keeps to the polynomials that these two parameters belong to.
        """
        return np.nan

    @property
    def orders(self) -> Orders | None:
        """The orders that a criterion could choose among, if the family has such a ladder."""
        return None


class HiddenStates(Structure):
    """For a family whose states are of interest in themselves. A simulation reports how well they are recovered."""

    @property
    def hidden(self) -> tuple[str, ...]:
        """Their names. A family that has some supplies the two methods below."""
        return ()

    def simulate_hidden(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        """The states (count, n, hidden) behind the series that `simulate` makes of the same draws."""
        return np.empty((draws.count, n, 0))

    def smooth_hidden(self, series: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Their means and variances (count, n, hidden) given all of each series, at its own values (count, k)."""
        return np.empty((*series.shape[:2], 0)), np.empty((*series.shape[:2], 0))


@dataclass(frozen=True)
class Component:
    """One unobserved part of a series, such as its level, given all the data."""

    mean: Floats  # (n,)
    variance: Floats  # (n,)
    paths: Floats  # (draws, n): one sampled path for each parameter vector asked for
    series: int | None = None  # Which of the observed series it is, less the noise, if any.


class SeriesReporting(Structure):
    """What is reported of a fit to one observed series."""

    @property
    def equations(self) -> tuple[str, ...]:
        """The model written out, in its parameters' names."""
        return ()

    @property
    def season(self) -> int | None:
        """The length of the season that the model has, if any."""
        return None

    @property
    def fitted_terms(self) -> int:
        """The degrees of freedom that fitting takes from a portmanteau test of one series' residuals."""
        return len(self.space.coordinates) - 1 - ("mean" in self.parameters)

    @property
    def forecast_caveat(self) -> str | None:
        """What a forecast has to assume beyond the model, as a sentence."""
        return None

    def quantile_residuals(self, y: Floats, values: Floats) -> Floats | None:
        """For one-step errors that are not normal: each value's place in its predictive distribution, as a z score."""
        return None

    def forecast_quantiles(self, y: Floats, values: Floats, horizon: int, shares: Floats) -> Floats | None:
        """For forecasts that are not normal: quantiles (shares, horizon, ...) of their mixture over `values` (D, k)."""
        return None

    def components(self, y: Floats, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        """The series' unobserved parts by name: smoothed at `values` (k,), and sampled at each of `draws` (D, k).

        The one named "signal", if any, is their sum as the data see it, without the observation noise.
        """
        return {}

    def auxiliary_residuals(self, y: Floats, values: Floats) -> dict[str, Floats]:
        """Standardised smoothed disturbances (n,) by name, which show outliers and breaks."""
        return {}
