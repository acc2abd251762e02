"""The likelihoods of such a model: Laplace's approximation, and the true one by importance sampling.

The true one is searched through its guide, which is within a small fraction of it and far cheaper. Only the guide's
best maxima are then climbed on the true likelihood itself.
"""

from functools import cached_property

import numpy as np

from tsident.arrays import Bools, Floats, Ints
from tsident.errors import KeyedError
from tsident.families.statespace import checks, paths
from tsident.families.statespace.exchanges import exchanges, highest
from tsident.families.statespace.nongaussian.coordinates import Coordinates
from tsident.families.statespace.nongaussian.scoring import PARTICLES, Method, Scorer, Scores
from tsident.families.statespace.nongaussian.structure import NonGaussianStructure
from tsident.families.statespace.ranges import precision_parameters
from tsident.families.statespace.reciprocals import by_reciprocals
from tsident.inference.climbing import SAME_PLACE, Maxima, climb, climb_from
from tsident.inference.likelihood import Likelihood
from tsident.inference.rivals import CLOSE
from tsident.inference.walls import Walls, free_maxima
from tsident.numerics.streams import Draws

PRIOR_DEGREES = 3  # Of the t and half-t priors.
PRIOR_WIDTH, LEVEL_WIDTH = 2.5, 10.0  # Their scales, in sizes of the parameter.
MOST_RESTARTS = 10
APART = 0.25  # The least distance between restarts, as a root mean square of shares of the cloud's width.
FAR = 3.0  # In free numbers: how much further out a maximum is tried, to see whether the likelihood falls.
NO_FALL = 1e-3
# Spreads of the log odds. Past the first, yes-or-no data are compared with their limit. Past the second, nearly
# all the chances are next to 0 or 1, and the limit has been reached.
WORTH_COMPARING, CERTAIN = 1.0, 8.0
COMPARING_EFFORT = 8  # Times the particles.

RISES_FOR_EVER = (
    "the likelihood has no interior maximum: it is as high, or higher, as the log odds grow without limit, "
    "since yes-or-no data then tell only their sign"
)


class Approximation(Likelihood):
    """By one of the kernel's methods that need no random numbers. It is in the data's units, so its offset is zero."""

    def __init__(
        self, coordinates: Coordinates, method: Method, scorer: Scorer | None = None, constrained: bool = True
    ) -> None:
        self.coordinates, self.method, self.scorer = coordinates, method, scorer or coordinates.scorer
        self.model, self.space = coordinates.model, coordinates.space
        self.shift, self.scale = coordinates.shift, coordinates.scale
        seen, diffuse = ~np.isnan(self.scorer.values), coordinates.model.written.diffuse
        self.size = np.maximum(seen.any(axis=2).sum(axis=1) - diffuse // seen.shape[2], 1.0)
        self.offset = np.zeros(len(seen))
        self.constrained = constrained and bool(coordinates.model.constraints)
        walls = coordinates.model.walls(coordinates.in_data_units, self.scorer.clock, constrained)
        self.walls = Walls(walls, self.space, self.size)

    def loglik(self, box: Floats, rows: Ints) -> Floats:
        return self.walls.within(self._unconstrained, box, rows)

    def concentrated(self, box: Floats, rows: Ints) -> Floats:
        return self.walls.sliding(self._unconstrained, box, rows)

    def complete(self, box: Floats, rows: Ints) -> Floats:
        return self.walls.projected(box, rows)

    def _unconstrained(self, box: Floats, rows: Ints) -> Floats:
        values = self.coordinates.in_data_units(box, rows).reshape(-1, box.shape[2])
        return self.scores(values, np.tile(rows, len(box))).loglik.reshape(box.shape[:2])

    def scores(self, values: Floats, rows: Ints) -> Scores:
        """At values (P, k) in the data's units."""
        return self.scorer.at(values, rows, self.method)

    def start(self) -> Floats:
        return self.walls.mirrored(self.space.constrain(self.coordinates.first()), np.arange(len(self.size)))

    def restarts(self, found: Floats) -> Floats:
        """The highest points of the cloud that lie well apart, and the maxima without any constraints."""
        (free, shares), everyone = self.coordinates.cloud(), np.arange(len(found))
        points = self.walls.mirrored(self.space.constrain(free), everyone)
        out = np.empty((min(shares.shape[1] + 1, MOST_RESTARTS) if len(points) else 0, *found.shape))
        heights = np.nan_to_num(self.loglik(points, everyone), nan=-np.inf, neginf=-np.inf)
        for start in out:
            best = np.argmax(heights, axis=0)
            start[:] = np.where(np.isfinite(heights[best, everyone, None]), points[best, everyone], np.nan)
            heights[np.sqrt(((shares[:, None] - shares[best]) ** 2).mean(axis=2)) < APART] = -np.inf
        more = [self.coordinates.modes(self), by_reciprocals(self, self.coordinates.model, self._for_rewritten)]
        out = np.concatenate([out, self.walls.mirrored(np.concatenate(more), everyone)])
        if self.constrained:
            maxima = free_maxima(Approximation(self.coordinates, self.method, self.scorer, constrained=False))
            out = np.concatenate([out, self.walls.mirrored(maxima, everyone), self._exchanged(maxima)])
        return out

    def _exchanged(self, maxima: Floats) -> Floats:
        """For each free maximum (R, count, k) that breaks a constraint, the highest exchange that does not; or NaN."""
        orders, out = exchanges(self.coordinates.model), np.full(maxima.shape, np.nan)
        which, rows = np.nonzero(np.isfinite(maxima).all(axis=2) & ~self.walls.admit(maxima, np.arange(len(self.size))))
        if len(orders) and len(rows):
            values = self.coordinates.in_data_units(maxima[which, rows], rows)
            tried = self.box_at(values[:, orders].swapaxes(0, 1), rows)
            out[which, rows] = highest(tried, self.loglik(tried, rows))
        return out

    def _for_rewritten(self, model: NonGaussianStructure) -> "Approximation":
        return Approximation(Coordinates(Scorer(model, self.scorer.values)), self.method)

    def values(self, box: Floats) -> Floats:
        return box * self.coordinates.model.signs

    def box(self, values: Floats) -> Floats:
        return self.values(values)

    def log_prior(self, values: Floats, rows: Ints) -> Floats:
        """Uniform on an interval; half-t on a shock's SD, or on the distance from a lone edge; and otherwise t."""
        coordinates = self.coordinates
        distances = np.where(coordinates.variances, np.sqrt(np.abs(values)), values)
        model = coordinates.model
        precisions = np.isin(model.parameters, list(precision_parameters(model.written))) & (model.anchors == 0)
        distances[:, precisions] **= -0.5
        widths = np.where(coordinates.levels, LEVEL_WIDTH * self._reach[rows, None], PRIOR_WIDTH)
        out = -(PRIOR_DEGREES + 1) / 2 * np.log1p((distances / widths) ** 2 / PRIOR_DEGREES)
        out[:, coordinates.variances] -= np.log(distances[:, coordinates.variances])
        out[:, precisions] += 3 * np.log(distances[:, precisions])
        return np.where(coordinates.intervals, 0.0, out)

    def at_limit(self, box: Floats) -> Bools:
        """Next to a unit root, to a far end of a range, or to a constraint."""
        model, values = self.coordinates.model, self.coordinates.in_data_units(box, np.arange(len(box)))
        radius = checks.radius(checks.transition_of(model, values, self.scorer.clock))
        limited = radius > 1 - np.minimum(1e-4, 0.02 / self.size)
        for j, limit in enumerate(model.limits):
            for end in {limit.lower, limit.upper} - set(limit.edges):
                limited |= values[:, j] / end > 0.999
        return limited | self.walls.touched(box, np.arange(len(box))).any(axis=0)

    def cautions(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        return {RISES_FOR_EVER: self._tells_only_signs(box, rows), **self._runaways(box, rows)}

    @cached_property
    def _reach(self) -> Floats:
        """A level may have to carry a whole signal, however far that is from zero."""
        largest = np.fmax.reduce(np.abs(self.scorer.guesses), axis=1) / self.scorer.units
        return np.fmax.reduce(largest, axis=1, initial=1.0)

    def _runaways(self, box: Floats, rows: Ints) -> dict[str, Bools]:
        """The maxima at which some parameter could go much further towards 0 or infinity at no loss."""
        coordinates, free, out = self.coordinates, self.space.release(box), {}
        for j, name in enumerate(self.model.parameters):
            far_out = np.flatnonzero(np.abs(free[:, j]) > FAR)
            if coordinates.intervals[j] or coordinates.variances[j] or coordinates.sds[j] or not len(far_out):
                continue
            further = free[far_out]
            further[:, j] += FAR * np.sign(further[:, j])
            here, there = self.loglik(self.space.constrain(np.array([free[far_out], further])), rows[far_out])
            level = np.isin(np.arange(len(box)), far_out[there > here - NO_FALL])
            to_zero = coordinates.logarithmic[j] & (free[:, j] < 0)
            out[f"the likelihood has no interior maximum: it does not fall as {name} goes to 0"] = level & to_zero
            out[f"the likelihood has no interior maximum: it does not fall as {name} runs off to infinity"] = (
                level & ~to_zero
            )
        return out

    def _tells_only_signs(self, box: Floats, rows: Ints) -> Bools:
        return self._spread_of_log_odds(box, rows) > CERTAIN

    def _spread_of_log_odds(self, box: Floats, rows: Ints) -> Floats:
        """(B,): the SD of the smoothed signals of all-or-nothing series, and 0 for any others."""
        out, chosen = np.zeros(len(rows)), np.flatnonzero(self.scorer.all_or_nothing[rows])
        if len(chosen):
            values = self.coordinates.in_data_units(box[chosen], rows[chosen])
            centres = self.scorer.at(values, rows[chosen], "GUIDE", with_sites=True).sites[0]
            out[chosen] = np.nanstd(np.where(np.isnan(self.scorer.values[rows[chosen]]), np.nan, centres), axis=(1, 2))
        return out


class SampledLikelihood(Approximation):
    """The same random numbers serve at every point, so it is smooth. They are decided by each series' seed."""

    def __init__(self, coordinates: Coordinates, particles: int = PARTICLES, seeds: Ints | None = None) -> None:
        super().__init__(coordinates, "SAMPLED")
        self.particles, self.seeds, self.guide = particles, seeds, Approximation(coordinates, "GUIDE")

    def scores(self, values: Floats, rows: Ints, effort: int = 1) -> Scores:
        return self.scorer.at(values, rows, self.method, effort * self.particles, self.seeds)

    def start(self) -> Floats:
        return self.space.constrain(self._guides_first.points[0])

    def restarts(self, found: Floats) -> Floats:
        """The guide's best two maxima, unless they are the first one or far too low."""
        first = self._guides_first
        points, heights = climb_from(self.guide, self.guide.restarts(found), first).distinct(2)
        is_first = np.abs(points - first.points[0, :, None]).max(axis=2) < SAME_PLACE
        is_new = ~(is_first & np.isfinite(first.heights.T)) & (heights > heights[:, :1] - CLOSE)
        return np.where(is_new[..., None], self.space.constrain(np.nan_to_num(points)), np.nan).swapaxes(0, 1)

    @cached_property
    def _guides_first(self) -> Maxima:
        first = self.space.release(self.guide.start()) if self.walls.walls else self.coordinates.first()
        ends = climb(self.guide, first, np.arange(len(self.size)))
        return Maxima(ends.points[None], ends.values[None] * self.size, ends.converged[None])

    def _tells_only_signs(self, box: Floats, rows: Ints) -> Bools:
        """Far out, Monte Carlo error could make a false top on the last, gentle rise. So the limit itself is scored."""
        spread = self._spread_of_log_odds(box, rows)
        out, doubtful = spread > CERTAIN, np.flatnonzero((spread > WORTH_COMPARING) & (spread <= CERTAIN))
        # A flat start has no scale, so under one the limit's likelihood has none to be compared by.
        if not len(doubtful) or self.coordinates.model.diffuse or not self._signals_can_grow:
            return out
        of, limit = rows[doubtful], Approximation(self.coordinates, "GUIDE", self.scorer.by_signs())
        best = self.space.constrain(climb(limit, self.space.release(box[doubtful]), of).points)
        particles = COMPARING_EFFORT * self.particles
        at_limit = limit.scorer.at(self.coordinates.in_data_units(best, of), of, "SAMPLED", particles, self.seeds)
        here = self.scores(self.coordinates.in_data_units(box[doubtful], of), of, COMPARING_EFFORT)
        out[doubtful] = at_limit.loglik > here.loglik - np.hypot(here.error, at_limit.error)
        return out

    @property
    def _signals_can_grow(self) -> bool:
        """Whether the parameters, within their ranges, can multiply all the signals by any factor."""
        coordinates, model = self.coordinates, self.coordinates.model
        growing = [limit for limit, power in zip(model.limits, coordinates.powers, strict=True) if abs(power) > 1e-6]
        if any(np.isfinite([limit.lower, limit.upper]).all() for limit in growing):
            return False
        values, n = (
            coordinates.in_data_units(self.guide.start(), np.arange(len(self.size)))[0],
            self.scorer.values.shape[1],
        )
        try:
            plain, doubled = (
                paths.simulate(model, point, n, Draws(0, range(1), block=1), "stationary")[..., : len(model.observed)]
                for point in (values, values * 2.0**coordinates.powers)
            )
        except KeyedError:  # Doubled so, a variance is negative.
            return False
        return np.allclose(doubled, 2 * plain, rtol=1e-4, atol=1e-8)
