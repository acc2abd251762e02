"""A model's likelihood for a batch of series. The optimiser, the profile and the sampler know nothing else of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.inference.effects import Effects
from tsident.inference.nesting import SharedFits
from tsident.inference.structure import Structure
from tsident.numerics.space import Space

LOG_2PI = float(np.log(2 * np.pi))


class Likelihood(ABC):
    """A model's log-likelihood for each of a batch of series.

    It works on standardised data, which is what frees results from the data's units. In the data's own units the
    values are `shift + scale * values`, and the log-likelihood is larger by `offset`. Methods take box coordinates
    (S, B, k) and the series that each of the B belongs to, `rows`; invalid points score NaN or -inf.
    """

    model: Structure
    size: Floats  # (count,): the observations that count
    shift: Floats  # (count, parameters)
    scale: Floats  # (count, parameters)
    offset: Floats  # (count,)
    space: Space
    series: Floats  # As given. Only `for_model` needs them.
    effects: Effects | None = None  # The last coordinates, if least squares gives them and their covariance.

    @abstractmethod
    def loglik(self, box: Floats, rows: Ints) -> Floats:
        """The log-likelihood (S, B), with its constants."""

    @abstractmethod
    def start(self) -> Floats:
        """Where the local search begins: (count, m). Searches move the first m coordinates; see `concentrated`."""

    # Optional.

    def restarts(self, found: Floats) -> Floats:
        """More starts (R, count, m) for the global search, given the local search's result. NaN ones are skipped."""
        return np.empty((0, *found.shape))

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        """The log-likelihood of the first m coordinates, with any others at their closed-form best."""
        return self.loglik(box, rows)

    def reflected(self, box: Floats) -> Floats:
        """Climbs' ends (B, m), with any outside the admissible region moved to their equivalents inside, to go on."""
        return box

    def complete(self, box: Floats, rows: Ints) -> Floats:
        """All coordinates (B, k) from the first m (B, m)."""
        return box

    def values(self, box: Floats) -> Floats:
        return self.model.values(box)

    def box(self, values: Floats) -> Floats:
        return self.model.box(values)

    def log_jacobian(self, box: Floats, rows: Ints) -> Floats:
        return self.model.log_jacobian(box)

    def at_limit(self, box: Floats) -> Bools:
        """Which points (B, k) have met a limit of the family's other than the edges of `space`."""
        return np.zeros(len(box), dtype=bool)

    def cautions(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        """Limits that the family can explain to the user: the message, and which maxima (B, k) lie against it."""
        return {}

    def in_data_units(self, values: Floats, rows: Ints) -> Floats:
        """Standardised values (..., B, k), or the first few of them, in the units of their series."""
        k = values.shape[-1]
        return self.shift[rows, :k] + self.scale[rows, :k] * values

    def box_at(self, values: Floats, rows: Ints) -> Floats:
        """The box coordinates (..., B, k) of values in the data's units. Any that are integrated out are ignored."""
        k = len(self.space.coordinates)
        return self.box((values[..., :k] - self.shift[rows, :k]) / self.scale[rows, :k])

    def loglik_at(self, values: Floats) -> Floats:
        """Each series' log-likelihood (count,) at its own values (count, k), both in the data's units; or NaN."""
        out = np.full(len(values), np.nan)
        rows = np.flatnonzero(np.isfinite(values[:, : len(self.space.coordinates)]).all(axis=1))
        if len(rows):
            out[rows] = self.loglik(self.box_at(values[rows], rows)[None], rows)[0] + self.offset[rows]
        return np.where(np.isfinite(out), out, np.nan)

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """The default prior's log density (B, k), one factor for each standardised value, up to constants."""
        return np.zeros_like(values)

    def integrated(self, box: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The mean (B, c) and covariance (B, c, c), given `box` (B, k), of parameters that `loglik` integrates out."""
        return np.empty((len(rows), 0)), np.empty((len(rows), 0, 0))

    def score_covariance(self, box: Floats, rows: Ints) -> Floats | None:
        """The summed outer products (B, k, k) of the observations' scores for the values, for sandwich errors."""
        return None

    # Optional, for a more thorough global search.

    def nested(self) -> Sequence[Structure]:
        """The models one step smaller, each being this one with some box coordinates at zero."""
        return ()

    def nearby(self, best: Floats, rows: Ints) -> Floats:
        """Starts (R, B, m) a small change away from the best maxima so far (B, m). NaN ones are skipped."""
        return np.empty((0, *best.shape))

    def has_ripples(self, found: Floats) -> Bools:
        """Which series (count,), by their local maxima (count, m), may peak where no start scores well."""
        return np.ones(len(found), dtype=bool)

    def single_peaked(self) -> Bools:
        """The series (count,) whose likelihood has only one maximum, so that nested models cannot be higher."""
        return np.zeros(len(self.size), dtype=bool)

    def rough(self, box: Floats, rows: Ints) -> Floats:
        """`concentrated` to about 1e-5, if that is quicker. It serves to choose among starts."""
        return self.concentrated(box, rows)

    def for_model(self, model: Structure, rows: Ints) -> "Likelihood":
        """The same criterion for another model of the family, and for some of the series."""
        return type(self)(model, self.series[rows])  # type: ignore[call-arg]

    def box_units(self) -> tuple[Floats, Floats]:
        """What `shift` and `scale` are to the values, for the box coordinates: each (count, k)."""
        k = len(self.space.coordinates)
        return self.shift[:, :k], self.scale[:, :k]

    @cached_property
    def shared_fits(self) -> SharedFits:
        return SharedFits(len(self.size), np.arange(len(self.size)))
