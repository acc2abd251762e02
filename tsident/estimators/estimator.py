"""A method with its options, and the guard that keeps one bad series from spoiling a batch."""

import inspect
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from pydantic import create_model

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError, RunError, suggest, under
from tsident.estimators.fits import Fits, Status
from tsident.estimators.registry import METHODS, Method
from tsident.estimators.user import check_options, user_fits
from tsident.inference.model import Model
from tsident.inference.posterior import Sampling
from tsident.inference.tailored import base_of, held_in
from tsident.own import find_function
from tsident.own.function import OwnFunction, describe_error
from tsident.validation import Section, validate

NAMES = tuple(dict.fromkeys(method.name for method in METHODS))
HUGE = 1e250  # Far beyond the square of any admissible data, and short of overflow in sums and figures.
_MACHINE_FAULTS = (MemoryError, OSError, ImportError, SystemError)
_SUPPLIED = ("level", "seeds")
_USER = Method("user", Model, user_fits, gaps=True, holds=True, cost=20)


@dataclass(frozen=True)
class Estimator:
    """A method's name, or a user's `file.py:function`, with the options that were given."""

    method: str
    options: Mapping[str, Any] = field(default_factory=dict)
    user: OwnFunction | None = None

    @classmethod
    def named(cls, method: str, options: Mapping[str, Any], folder: Path = Path()) -> "Estimator":
        return cls.find(method, folder).with_options(options)

    @classmethod
    def find(cls, method: str, folder: Path = Path()) -> "Estimator":
        """Without options. A user's file is looked for from `folder`."""
        if ":" in method:
            with under("method"):
                return cls(method, {}, find_function(method, folder))
        if method not in NAMES:
            raise KeyedError("method", f"there is no estimator '{method}'. {suggest(method, NAMES)}")
        return cls(method)

    def with_options(self, options: Mapping[str, Any]) -> "Estimator":
        if self.user:
            if not isinstance(options.get("batched", False), bool):
                raise KeyedError("batched", "batched must be true or false.")
            check_options(self.user, {key: value for key, value in options.items() if key != "batched"})
        return replace(self, options=dict(options))

    def for_model(self, model: Model) -> Method | None:
        if self.user:
            return _USER if self.options.get("batched") else replace(_USER, cost=200)
        return next((m for m in METHODS if m.name == self.method and isinstance(base_of(model), m.family)), None)

    def bound(self, model: Model) -> Method:
        """The method for a model that this estimator does not refuse."""
        method = self.for_model(model)
        assert method
        return method

    def needs(self, model: Model) -> int:
        """The fewest observations that it can fit."""
        return self.bound(model).needs(base_of(model))

    def check(self, models: list[Model]) -> None:
        """Refuse options that none of these models, all of which it can fit, could use."""
        if models and not self.user and isinstance(settings := self.settings(models[0]), Sampling):
            settings.check(models)

    def refusal(self, model: Model, gaps: bool) -> str | None:
        """Why this estimator cannot fit the model, if so. Raises for bad options."""
        if (method := self.for_model(model)) is None:
            return f"it cannot fit {model.family} models"
        self._arguments(method)
        if gaps and not model.allows_gaps:
            return f"the {model.family} family cannot have gaps"
        if refusal := method.refusal(base_of(model)):
            return refusal
        if held_in(model) and not method.holds:
            return "it cannot hold parameters fixed"
        return "it cannot fit series with gaps" if gaps and not method.gaps else None

    def describe(self, model: Model) -> dict[str, Any]:
        """All that decides its results, with defaults spelled out."""
        if self.user:
            with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
                return {"function": self.user.digest(), "options": repr(sorted(self.options.items()))}
        return {"method": self.method, **self.settings(model).model_dump(mode="json")}

    def settings(self, model: Model) -> Section:
        return validate(options_of(self.bound(model).function), self.options)

    def fit(self, model: Model, series: Floats, level: float = 0.95, seeds: Ints | None = None) -> Fits:
        """Fit a batch. A series that cannot be fitted gets the status `failed` and its cause; nothing raises."""
        method = self.bound(model)
        arguments = self._arguments(method)
        wanted = inspect.signature(method.function).parameters
        shown = model if method.holds else base_of(model)
        fits = self.screen(model, series)
        pending = [np.flatnonzero(fits.status == Status.ok)]

        def attempt(rows: Ints) -> None:
            supplied = {"level": level, "seeds": rows if seeds is None else seeds[rows]}
            batch = series if len(rows) == len(series) else series[rows]
            try:
                part = method.function(shown, batch, **arguments, **{k: v for k, v in supplied.items() if k in wanted})
                if not method.gives_loglik:
                    part.loglik = model.likelihood(batch).loglik_at(part.values)
                fits.place(rows, part)
            except (Exception, SystemExit) as error:
                if isinstance(error, RunError) or (isinstance(error, _MACHINE_FAULTS) and not self.user):
                    raise  # The machine's fault, not the series': a stored failure would outlive it.
                if len(rows) == 1:
                    fits.status[rows], fits.message[rows] = Status.failed, describe_error(error)
                else:
                    pending.extend([rows[len(rows) // 2 :], rows[: len(rows) // 2]])

        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while pending and len(pending[-1]):
                attempt(pending.pop())
            if not self.user:  # A user's function may leave parameters out, and answers for those that it gives.
                unfinished = ~np.isfinite(fits.values[:, : len(model.parameters)]).all(axis=1)
                fits.mark(unfinished, Status.failed, "the estimate is not a finite number")
            fits.derive(model.quantities)
            _finish(fits, level)
            if not self.user:  # A user's function need give none.
                fits.mark(
                    np.isnan(fits.se).any(axis=1), Status.ok, "a standard error cannot be computed at this estimate"
                )
        return fits

    def screen(self, model: Model, series: Floats) -> Fits:
        """Empty fits, `failed` already for the series that no attempt could fit."""
        method, fits = self.bound(model), Fits.blank(len(series), model)
        flat = series.reshape(len(series), -1)
        observed = np.full(len(series), series.shape[1])
        if not np.isfinite(np.einsum("ij->", flat)):
            observed = (~np.isnan(series)).reshape(*series.shape[:2], -1).any(axis=2).sum(axis=1)
            fits.mark(np.isinf(flat).any(axis=1), Status.failed, "the series has an infinite value")
            if not model.allows_gaps:
                fits.mark(np.isnan(flat).any(axis=1), Status.failed, f"{model.label} cannot have gaps")
            if not method.gaps:
                fits.mark(np.isnan(flat).any(axis=1), Status.failed, f"{method.name} cannot fit a series with gaps")
        needed = self.needs(model)
        fits.mark(observed < needed, Status.failed, f"too few observations: {model.label} needs {needed}")
        with np.errstate(all="ignore"):
            fits.mark(model.without_variation(series), Status.failed, model.no_variation)
        return fits

    def _arguments(self, method: Method) -> dict[str, Any]:
        if self.user:
            options = dict(self.options)
            return {"function": self.user, "batched": options.pop("batched", False), "options": options}
        settings = validate(options_of(method.function), self.options)
        return {"settings": settings} if "settings" in inspect.signature(method.function).parameters else dict(settings)


@cache
def options_of(function: Callable[..., Fits]) -> type[Section]:
    """The options that a method takes, read from its signature."""
    parameters = inspect.signature(function).parameters
    if "settings" in parameters:
        return parameters["settings"].annotation
    options = [p for p in parameters.values() if p.kind is p.KEYWORD_ONLY and p.name not in _SUPPLIED]
    fields: dict[str, Any] = {p.name: (p.annotation, p.default) for p in options}
    return create_model(function.__name__, __base__=Section, **fields)


def _finish(fits: Fits, level: float) -> None:
    fits.mark((np.abs(fits.values) > HUGE).any(axis=1), Status.failed, f"the estimate is beyond {HUGE:g}")
    fits.se[~(fits.se <= HUGE)] = np.nan
    margin = NormalDist().inv_cdf((1 + level) / 2) * fits.se
    fits.lower = np.where(np.isnan(fits.lower), fits.values - margin, fits.lower)
    fits.upper = np.where(np.isnan(fits.upper), fits.values + margin, fits.upper)
    for array in (
        fits.values,
        fits.se,
        fits.lower,
        fits.upper,
        fits.loglik,
        fits.local_gap,
        fits.second_gap,
        *fits.p_values.values(),
    ):
        array[fits.status == Status.failed] = np.nan
