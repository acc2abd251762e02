"""The process that generates a study's series: seeds to series, and their true values."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
from pydantic import Field

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families import rebuild
from tsident.inference.model import Model, Start
from tsident.inference.priors import Prior
from tsident.numerics.streams import Draws, entropy, replication_seeds
from tsident.own.generator import OwnGenerator
from tsident.validation import Number, Section

FIRST_FIELDS = ("model", "values", "start", "student_t", "missing")
MAX_TRIES = 2000  # At drawing an admissible truth. A config is refused long before so many could fail.


class Outliers(Section):
    share: Number = Field(ge=0, le=1, description="The chance that a value is an outlier.")
    size: Number = Field(ge=0, le=1e6, description="Its size, up or down, in SDs of the shock.")
    kind: Literal["additive", "innovation"] = Field("additive", description="Added to the value, or to the shock.")


@runtime_checkable
class ChangesWithTime(Protocol):
    """A model whose true values may be admissible at one time and not at another."""

    @property
    def times_for_draws(self) -> int:
        """A drawn truth must hold at so many times, however short the series."""

    def check_times(self, values: Floats, n: int) -> None:
        """Raise `KeyedError` if the values fail at any of the first n times."""


@dataclass(frozen=True)
class Process:
    """All that decides the distribution of a series."""

    model: Model  # With an own generator, this only says what shape a series has.
    values: tuple[float, ...]
    start: Start = "stationary"
    student_t: float | None = None
    missing: float = 0.0
    fitted_to: str | None = None  # Names the data, if the values are estimates from them.
    outliers: Outliers | None = None
    draw: tuple[tuple[str, Prior], ...] = ()  # The values that are new in each replication.
    own: OwnGenerator | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its values."""
        return self.own.names if self.own else self.model.parameters

    @property
    def normal_noise(self) -> bool:
        return self.student_t is None and not (self.outliers and self.outliers.share * self.outliers.size)

    def for_length(self, n: int) -> "Process":
        return replace(self, model=self.model.for_length(n))

    @cached_property
    def typical(self) -> Floats:
        """Its values, with one draw of those that are drawn."""
        return self._drawn(np.random.default_rng(0)) if self.draw else np.array(self.values)

    def truths(self, seed: int, n: int, replications: range) -> Floats:
        """The values (count, names) behind the series of these replications."""
        if not self.draw:
            return np.tile(self.values, (len(replications), 1))
        key = entropy(seed, n, self.identity(), "truths")
        return np.array([self._drawn(np.random.default_rng([key, r]), n) for r in replications])

    def series(self, seed: int, n: int, replications: range, truths: Floats | None = None) -> Floats:
        """The series of these replications. Each depends on the process, the seed, n and its own number alone."""
        key = entropy(seed, n, self.identity())
        block = self._block(n)
        if not self.draw and not self.own:
            return self._simulated(np.array(self.values), n, self._draws(key, replications, block))

        truths = self.truths(seed, n, replications) if truths is None else truths
        if self.own:
            seeds = dict(zip(replications, replication_seeds(key, replications).tolist(), strict=True))
            series = self.own.series(truths, (n, *self.model.observation_shape), seeds)
            return self._with_gaps(series, self._draws(key, replications, block))
        each = [self._draws(key, range(r, r + 1), block) for r in replications]
        return np.concatenate([self._simulated(values, n, draws) for values, draws in zip(truths, each, strict=True)])

    def hidden(self, seed: int, n: int, replications: range, truths: Floats) -> dict[str, Floats]:
        """The states (count, n) behind those series, by name. `truths` are theirs."""
        if self.own or not self.model.hidden:
            return {}
        key, block = entropy(seed, n, self.identity()), self._block(n)
        groups = [range(r, r + 1) for r in replications] if self.draw else [replications]
        states = [
            self.model.simulate_hidden(values, n, self._draws(key, group, block), self.start)
            for values, group in zip(truths, groups, strict=False)
        ]
        return dict(zip(self.model.hidden, np.moveaxis(np.concatenate(states), -1, 0), strict=True))

    def check_length(self, n: int) -> None:
        """Refuse a length that the model does not allow, or at some time within which the true values fail."""
        self.model.check_length(n)
        if not self.own and not self.draw and isinstance(self.model, ChangesWithTime):
            self.model.check_times(np.array(self.values), n)

    def propose(self, generator: np.random.Generator, n: int = 0) -> Floats:
        """The values with a draw of each that is drawn. Raises `KeyedError` if they cannot generate n observations."""
        values = np.array(self.values)
        for name, distribution in self.draw:
            values[self.names.index(name)] = distribution.draw(generator)
        if not self.own:
            self.model.check(values)
            if isinstance(self.model, ChangesWithTime):
                self.model.check_times(values, max(n, self.model.times_for_draws))
        return values

    def describe(self) -> dict[str, Any]:
        """JSON from which `rebuild` makes this again.

        Seeds are a hash of it. So a field that came after the first release is left out while it has its default.
        """
        description = {field.name: getattr(self, field.name) for field in fields(self)}
        description["model"] = self.model.describe()
        description["outliers"] = self.outliers and self.outliers.model_dump()
        description["draw"] = {name: each.model_dump(mode="json", exclude_none=True) for name, each in self.draw}
        description["own"] = self.own and self.own.describe()
        return {name: value for name, value in description.items() if name in FIRST_FIELDS or value}

    def identity(self) -> dict[str, Any]:
        """What seeds are made from: the description, less what must not change a series."""
        description = self.describe()
        description["model"].pop("constraints", None)
        if self.fitted_to:  # Estimates differ in their last digits between CPUs.
            del description["values"]
        if self.own:  # Moving the file, editing a comment in it or fitting another structure changes nothing.
            description |= {"model": None, "own": (self.own.reference.rpartition(":")[2], self.own.names)}
        return description

    @classmethod
    def rebuild(cls, stored: Mapping[str, Any]) -> "Process":
        parts = {"model": rebuild(stored["model"]), "values": tuple(stored["values"])}
        if "outliers" in stored:
            parts["outliers"] = Outliers(**stored["outliers"])
        if "draw" in stored:
            parts["draw"] = tuple((name, Prior(**shape)) for name, shape in stored["draw"].items())
        if "own" in stored:
            parts["own"] = OwnGenerator(**{**stored["own"], "names": tuple(stored["own"]["names"])})
        return cls(**{**stored, **parts})

    def _drawn(self, generator: np.random.Generator, n: int = 0) -> Floats:
        """Draws that cannot generate data are made again, as a posterior's prior leaves them out."""
        for _ in range(MAX_TRIES - 1):
            try:
                return self.propose(generator, n)
            except KeyedError:
                continue
        return self.propose(generator, n)

    def _block(self, n: int) -> int:
        return 25 if n <= 10_000 and not self.draw else 1

    def _draws(self, key: int, replications: range, block: int) -> Draws:
        outliers = self.outliers
        in_shocks = (outliers.share, outliers.size) if outliers and outliers.kind == "innovation" else None
        return Draws(key, replications, block, self.student_t, in_shocks)

    def _simulated(self, values: Floats, n: int, draws: Draws) -> Floats:
        series = self.model.simulate(values, n, draws, self.start)
        if self.outliers and self.outliers.kind == "additive":
            size = self.outliers.size * _shock_sd(self.model, values, n)
            series += size * draws.signs(self.outliers.share, *series.shape[1:])
        return self._with_gaps(series, draws)

    def _with_gaps(self, series: Floats, draws: Draws) -> Floats:
        if self.missing:
            series[draws.uniform(*series.shape[1:]) < self.missing] = np.nan
        return series


def _shock_sd(model: Model, values: Floats, n: int) -> Floats:
    """Where there is no one shock with a constant variance, the typical error of a one-step prediction stands in."""
    if "sigma2" in model.parameters and not model.hidden:
        return np.sqrt(values[model.parameters.index("sigma2")])
    pilot = model.simulate(values, n, Draws(0, range(1), block=1), "stationary")[0]
    variances = model.predict(pilot, values[None], 0)[1][0, n // 2 :]
    return np.sqrt(np.nanmedian(np.where(np.isfinite(variances), variances, np.nan), axis=0))
