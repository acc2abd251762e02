"""Fitting and sampling from Python."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsident.api.display import Block, Shown
from tsident.arrays import Floats, Texts
from tsident.errors import InputError
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Fits, Status
from tsident.inference.model import Model
from tsident.inference.posterior import Sampling, sample_posteriors
from tsident.inference.tailored import tailor
from tsident.measures.posterior import draws_frame, posterior_summary, unmixed_warning
from tsident.numerics.streams import entropy, replication_seeds
from tsident.report.frame_table import Formats, frame_table
from tsident.report.numbers import brief
from tsident.study.config.schema import Fitting
from tsident.validation import validate

MAX_BATCH = 1_000_000  # Observations fitted at once; it bounds memory.


class Estimates(Shown):
    """What `estimate` returns. Each DataFrame has a row for each series and a column for each parameter."""

    def __init__(self, model: Model, fits: Fits, method: str, level: float) -> None:
        self._title, self._level = f"{model.label} by {method}", level
        self._columns, self._fits = list(model.parameters), fits
        self.loglik: Floats = fits.loglik
        self.loglik_mcse: Floats = np.zeros(len(fits.loglik)) if fits.loglik_mcse is None else fits.loglik_mcse
        self.status: Texts = np.array([status.name for status in Status], dtype=object)[fits.status]
        self.message: Texts = fits.message

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self._fits.values, columns=self._columns)

    @cached_property
    def se(self) -> pd.DataFrame:
        return pd.DataFrame(self._fits.se, columns=self._columns)

    @cached_property
    def lower(self) -> pd.DataFrame:
        return pd.DataFrame(self._fits.lower, columns=self._columns)

    @cached_property
    def upper(self) -> pd.DataFrame:
        return pd.DataFrame(self._fits.upper, columns=self._columns)

    def _blocks(self) -> Iterator[Block]:
        return self._of_one() if len(self.status) == 1 else self._of_many()

    def _of_one(self) -> Iterator[Block]:
        yield self._title
        frames = {"estimate": self.estimates, "SE": self.se, "lower": self.lower, "upper": self.upper}
        columns = {name: frame.iloc[0] for name, frame in frames.items()}
        yield _table(f"Estimates and {100 * self._level:.6g}% intervals", columns)
        loglik = f"Log-likelihood {self.loglik[0]:.2f}. " if np.isfinite(self.loglik[0]) else ""
        yield f"{loglik}Status: {'; '.join(filter(None, [self.status[0], self.message[0]]))}."

    def _of_many(self) -> Iterator[Block]:
        yield f"{self._title}: {len(self.status):,} series"
        estimates = self.estimates
        columns = {"mean": estimates.mean(), "SD": estimates.std(), "median SE": self.se.median()}
        columns |= {f"{share:.0%}": estimates.quantile(share) for share in (0.05, 0.5, 0.95)}
        yield _table("The estimates, over the series", columns)
        counts = ", ".join(f"{count:,} {status}" for status, count in Counter(self.status).most_common())
        causes = Counter(self.message[self.status == Status.failed.name]).most_common(1)
        yield f"Status: {counts}." + "".join(f" The commonest failure: {cause}." for cause, _ in causes)
        yield "Each series has a row in .estimates, .se, .lower and .upper."


@dataclass(frozen=True, repr=False)
class Posterior(Shown):
    """What `sample` returns."""

    draws: pd.DataFrame  # chain, draw, and a column for each parameter
    summary: pd.DataFrame  # indexed by parameter: mean, sd, lower, upper, r_hat, ess
    _label: str
    _level: float

    def _blocks(self) -> Iterator[Block]:
        yield f"Posterior of {self._label}: {len(self.draws):,} draws in {self.draws['chain'].nunique()} chains"
        formats: dict[str, Any] = {"mean": ("mean", _digits), "sd": ("SD", _digits)}
        formats |= {end: (end, _digits) for end in ("lower", "upper")}
        formats |= {"r_hat": ("R-hat", "{:.3f}".format), "ess": ("ESS", "{:,.0f}".format)}
        rows = self.summary.rename_axis("parameter").reset_index()
        yield frame_table(f"Means and {100 * self._level:.6g}% intervals", rows, ["parameter"], formats)
        yield unmixed_warning(self.summary) or ""


def _table(title: str, columns: Mapping[str, pd.Series]) -> Block:
    rows = pd.DataFrame(columns).rename_axis("parameter").reset_index()
    formats: Formats = {name: (name, _digits) for name in columns}
    return frame_table(title, rows, ["parameter"], formats)


def _digits(value: float) -> str:
    return brief(value, 4)


def estimate(
    model: Model,
    series: ArrayLike,
    method: str = "exact_ml",
    *,
    level: float = 0.95,
    seed: int = 0,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> Estimates:
    """Fit `model` to one series (n,) or to each of many (count, n). NaN is a missing value.

    `fixed` holds parameters at the values given. `options` are the method's, as in a config. Only `mcmc` uses `seed`.
    A series that cannot be fitted gets the status "failed" and a message, and spares the others.
    """
    batch = _batch(model, series, level, seed)
    if "fit_mean" in options:
        raise InputError("fit_mean belongs to the model here: tsident.Arima(order=(1, 0, 0), fit_mean=True).")
    estimator = Estimator.find(str(method))
    if fixed is not None and estimator.user and estimator.user.takes("fixed"):
        options, fixed = {**options, "fixed": fixed}, None
    estimator, model = estimator.with_options(options), _holding(model.for_length(batch.shape[1]), fixed)
    _require(estimator, model, batch)
    seeds = replication_seeds(entropy(int(seed)), range(len(batch)))
    if len(batch) <= (size := max(1, MAX_BATCH // batch[0].size)):
        return Estimates(model, estimator.fit(model, batch, level, seeds), estimator.method, level)
    fits = Fits.blank(len(batch), model)
    for first in range(0, len(batch), size):
        rows = np.arange(first, min(first + size, len(batch)))
        fits.place(rows, estimator.fit(model, batch[first : first + size], level, seeds[rows]))
    return Estimates(model, fits, estimator.method, level)


def sample(
    model: Model,
    y: ArrayLike,
    *,
    seed: int = 0,
    level: float = 0.95,
    fixed: Mapping[str, float] | None = None,
    **settings: Any,
) -> Posterior:
    """Draw from the posterior of `model` given one series. Warns if the chains have not mixed.

    `settings` are `chains` (32 here), `draws`, `warmup`, `max_thin` and `priors`, as under `posterior:` in a config.
    """
    batch = _batch(model, y, level, seed)
    if len(batch) != 1:
        raise InputError(f"sample takes one series, not {len(batch)}. For many, use estimate(model, series, 'mcmc').")
    model = _holding(model.for_length(batch.shape[1]), fixed)
    sampling = validate(Sampling, {"chains": 32, **settings})
    _require(Estimator("mcmc", settings), model, batch)
    if cause := Estimator("exact_ml").screen(model, batch).message[0]:
        raise InputError(f"Cannot sample: {cause}.")
    with np.errstate(all="ignore"):
        samples = sample_posteriors(model, batch, replication_seeds(entropy(int(seed)), range(1)), sampling)
    if np.isnan(samples.draws).any():
        raise InputError("No admissible parameter values have any prior probability. Widen the priors.")
    summary = posterior_summary(model.parameters, samples.draws[0], samples.r_hat[0], samples.ess[0], level)
    if warning := unmixed_warning(summary):
        warnings.warn(warning, UserWarning, stacklevel=2)
    return Posterior(draws_frame(model.parameters, samples.draws[0]), summary, model.label, level)


def _holding(model: Model, fixed: Mapping[str, float] | None) -> Model:
    if fixed is None:
        return model
    if not isinstance(fixed, Mapping):
        raise InputError(f"fixed must give each parameter's value, as in {{'ar2': 0}}, not {fixed!r}.")
    return tailor(model, dict(validate(Fitting, {"fixed": dict(fixed)}).fixed), {})  # type: ignore[arg-type]


def _batch(model: Model, series: Any, level: float, seed: int) -> Floats:
    if not isinstance(model, Model):
        raise InputError(f"model must be a model such as tsident.Arima(order=(1, 0, 1)), not {model!r}.")
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    if not isinstance(seed, Integral):
        raise InputError(f"seed must be a whole number, not {seed!r}.")
    try:
        kinds = series.dtypes if isinstance(series, pd.DataFrame) else [getattr(series, "dtype", None)]
        if any(getattr(kind, "kind", "") in ("m", "M") for kind in kinds):
            raise TypeError("these are dates or durations")
        if isinstance(series, pd.Series | pd.DataFrame):
            series = series.to_numpy(dtype=float, na_value=np.nan)
        if np.iscomplexobj(series):
            raise TypeError("they are complex")
        batch = series.astype(float).filled(np.nan) if hasattr(series, "filled") else np.asarray(series, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"series must be real numbers, with equally many in each series: {error}.") from None
    each = model.observation_shape
    given, batch = batch.shape, batch[None] if batch.ndim == 1 + len(each) else batch
    if batch.ndim < 2 or batch.shape[2:] != each or not batch.size:
        tail = "".join(f", {size}" for size in each)
        raise InputError(f"series must have the shape (n{tail or ','}) or (count, n{tail}), not {given}.")
    return np.ascontiguousarray(batch)


def _require(estimator: Estimator, model: Model, batch: Floats) -> None:
    """Refuse what no series of the batch could get past."""
    gaps = bool(np.isnan(batch[0]).any() and np.isnan(batch).reshape(len(batch), -1).any(axis=1).all())
    if refusal := estimator.refusal(model, gaps):
        cure = "Use a stretch without any" if gaps and not model.allows_gaps else "exact_ml can"
        raise InputError(f"{estimator.method} cannot be used for {model.label}: {refusal}. {cure}.")
    estimator.check([model])
    model.check_length(batch.shape[1])
    if batch.shape[1] < (needed := estimator.needs(model)):
        hint = " Each row must be a series: transpose them." if len(batch) >= needed else " Choose a smaller model."
        raise InputError(f"{model.label} needs at least {needed} observations, not {batch.shape[1]}.{hint}")
    if len(batch) == 1 and np.isinf(batch).any():
        place = np.argwhere(np.isinf(batch[0]))[0, 0]
        raise InputError(f"The series is infinite at position {place}. Correct it, or make it NaN for a missing value.")
    if len(batch) == 1:
        model.check_series(batch[0])
