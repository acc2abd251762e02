"""One model fitted to one observed series: its criteria, its residuals, and their checks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Status
from tsident.families.statespace.nongaussian.recorded import predict_recorded
from tsident.inference.model import Model
from tsident.inference.orders import criteria
from tsident.measures.moments import correlation
from tsident.series.prepared import PreparedSeries
from tsident.series.residuals import ResidualChecks, check_residuals, r_squared
from tsident.series.screening import Unavailable


@dataclass(frozen=True, eq=False)
class Fitted:
    prepared: PreparedSeries
    model: Model
    estimator: Estimator
    level: float
    estimates: Floats  # Of each quantity, as are the next three.
    se: Floats
    lower: Floats
    upper: Floats
    loglik: float
    status: Status
    message: str
    correlation: Floats | None = None

    @property
    def values(self) -> Floats:
        """The estimates of the parameters."""
        return self.estimates[: len(self.model.parameters)]

    @cached_property
    def size(self) -> int:
        """The observations that the likelihood counts: those present, less any that differencing uses up."""
        return int(self.model.likelihood(self.prepared.values[None]).size[0])

    @cached_property
    def criteria(self) -> dict[str, float]:
        found = criteria(np.array(self.loglik), np.array(len(self.values)), np.array(self.size))
        return {name: float(value) for name, value in found.items()}

    @cached_property
    def predictions(self) -> tuple[Floats, Floats]:
        """One-step means and SDs, (n, dimension); NaN where the past says nothing yet."""
        mean, variance = (
            x[0].reshape(self.prepared.columns.shape)
            for x in predict_recorded(self.model, self.prepared.values, self.values[None], 0)
        )
        known = np.isfinite(variance)
        return np.where(known, mean, np.nan), np.sqrt(np.where(known, variance, np.nan))

    @cached_property
    def residuals(self) -> Floats:
        """Standardised one-step errors, (n, dimension), or what stands in for them where they are not normal."""
        if (own := self.model.quantile_residuals(self.prepared.values, self.values)) is not None:
            return own.reshape(self.prepared.columns.shape)
        mean, sd = self.predictions
        return (self.prepared.columns - mean) / np.where(sd > 0, sd, np.nan)

    @cached_property
    def checks(self) -> list[ResidualChecks | Unavailable]:
        """For each dimension. The times before the first residual are no gap, and are left off."""
        period, terms = self.prepared.period, self.model.fitted_terms
        return [check_residuals(column[np.argmax(np.isfinite(column)) :], terms, period) for column in self.residuals.T]

    @property
    def r_squared(self) -> list[float]:
        found = [r_squared(y, y - mean) for y, mean in zip(self.prepared.columns.T, self.predictions[0].T, strict=True)]
        return [np.nan if isinstance(value, Unavailable) else value for value in found]


def fit_series(prepared: PreparedSeries, model: Model, estimator: Estimator, level: float, seed: int = 0) -> Fitted:
    """Fit, or raise one clear `InputError`."""
    cannot = f"{prepared.source}: cannot fit {model.label} by {estimator.method}"
    if refusal := estimator.refusal(model, bool(np.isnan(prepared.values).any())):
        raise InputError(f"{cannot}: {refusal}. Use exact_ml.")
    if prepared.count < (needed := estimator.needs(model)):
        raise InputError(f"{cannot}: it needs {needed} values, and there are {prepared.count}. Choose a smaller order.")
    model.check_length(len(prepared.values))
    fits = estimator.fit(model, prepared.values[None], level, np.array([seed]))
    status, message = Status(fits.status[0]), str(fits.message[0])
    if status == Status.failed:
        cure = "It has no noise to model" if "constant" in message else "Try another method or order"
        raise InputError(f"{cannot}: {message}. {cure}.")
    if absent := [name for name, value in zip(model.parameters, fits.values[0], strict=False) if np.isnan(value)]:
        raise InputError(f"{cannot}: it gives no {absent[0]}, which forecasts and checks need. Return every parameter.")
    if not np.isfinite(fits.loglik[0]):
        raise InputError(
            f"{cannot}: {message or 'the estimate is no valid model'}. Difference the series, or use exact_ml."
        )
    arrays = (fits.values[0], fits.se[0], fits.lower[0], fits.upper[0])
    return Fitted(
        prepared,
        model,
        estimator,
        level,
        *arrays,
        float(fits.loglik[0]),
        status,
        message,
        correlation(fits.covariance[0]),
    )
