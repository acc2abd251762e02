"""The posterior of any family, for each of a batch of series."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from tsident.arrays import Floats, Ints
from tsident.errors import KeyedError, suggest
from tsident.inference.curvature import WIDEST, bounded_axes
from tsident.inference.likelihood import Likelihood
from tsident.inference.maximum import completed, find_maxima
from tsident.inference.model import Model
from tsident.inference.priors import Prior
from tsident.inference.quantities import Quantities
from tsident.numerics import sampler
from tsident.numerics.mixing import diagnose
from tsident.numerics.optimise import maximise
from tsident.numerics.space import EDGE, Bounded
from tsident.numerics.summit import examine
from tsident.validation import Section, Whole


class Sampling(Section):
    """How to sample. `posterior:`, the estimator `mcmc` and `tsident.sample` all take these."""

    chains: Whole = Field(8, ge=2, le=64, description="Chains for each series.")
    draws: Whole = Field(1000, ge=20, le=20_000, description="Draws kept from each chain.")
    warmup: Whole = Field(300, ge=20, le=100_000, description="Steps of adaptation before the first kept draw.")
    max_thin: Whole = Field(16, ge=1, le=1024, description="Chains that have not mixed run again, up to this thinned.")
    priors: dict[str, Prior] = Field({}, description="Priors by parameter, in place of the defaults.")

    def check(self, models: list[Model]) -> None:
        """Refuse a prior that none of these models could use."""
        known = dict.fromkeys(name for m in models for name in m.parameters[: len(m.space.coordinates)])
        for name in self.priors.keys() - known.keys():
            if any(name in model.parameters for model in models):
                raise KeyedError(
                    ("priors", name), f"'{name}' is integrated out of the likelihood, under a flat prior. Remove this."
                )
            raise KeyedError(
                ("priors", name), f"no model has a parameter '{name}' to set a prior on. {suggest(name, known)}"
            )


@dataclass(frozen=True)
class Density:
    """The posterior density of the free numbers, on their principal ranges."""

    likelihood: Likelihood
    priors: Mapping[int, Prior]

    @classmethod
    def of(cls, model: Model, series: Floats, priors: Mapping[str, Prior]) -> "Density":
        names = model.parameters[: len(model.space.coordinates)]
        return cls(model.likelihood(series), {j: priors[name] for j, name in enumerate(names) if name in priors})

    def __call__(self, free: Floats, rows: Ints) -> Floats:
        """The log density of points (B, k)."""
        box = self.likelihood.space.constrain(free)
        return self.likelihood.loglik(box[None], rows)[0] + self.log_prior(free, box, rows)

    def log_prior(self, free: Floats, box: Floats, rows: Ints) -> Floats:
        factors = self.factors(self.likelihood.values(box), rows) + np.log(self.likelihood.space.slope(free))
        return sum(factors.T, self.likelihood.log_jacobian(box, rows))

    def factors(self, values: Floats, rows: Ints) -> Floats:
        """The prior's log density (B, k), one factor for each standardised value."""
        factors = self.likelihood.log_prior(values, rows)
        for j, prior in self.priors.items():
            factors[:, j] = prior.log_density(self.likelihood.in_data_units(values, rows)[:, j])
        return factors

    def stacked(self, free: Floats, rows: Ints) -> Floats:
        """The log density as an objective, of points (S, B, k)."""
        return self(free.reshape(-1, free.shape[2]), np.tile(rows, len(free))).reshape(free.shape[:2])


def sample_posteriors(model: Model, series: Floats, seeds: Ints, settings: Sampling) -> sampler.Samples:
    """Draws of every quantity, in the data's units. A series with no admissible start gets NaN."""
    density = Density.of(model, series, settings.priors)
    likelihood = density.likelihood
    modes, spreads = _laplace(density)
    usable = np.flatnonzero(np.isfinite(modes[:, 0]).all(axis=1))
    shape = (len(series), len(model.parameters))
    out = sampler.Samples(
        np.full((len(series), settings.chains, settings.draws, shape[1]), np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
    )
    generators = [np.random.default_rng([seed, 1]) for seed in seeds.tolist()]

    def report(free: Floats, targets: Ints) -> Floats:
        rows, box = usable[targets], likelihood.space.constrain(free)
        mean, covariance = likelihood.integrated(box, rows)
        if mean.shape[1]:
            size = (settings.chains * settings.draws, mean.shape[1], 1)
            noise = np.concatenate([generators[row].normal(size=size) for row in np.unique(rows)])
            mean = mean + (np.linalg.cholesky(covariance) @ noise)[..., 0]
        return likelihood.in_data_units(np.hstack([likelihood.values(box), mean]), rows)

    if len(usable):
        samples = sampler.metropolis(
            lambda free, targets: density(free, usable[targets]),
            report,
            modes[usable],
            spreads[usable],
            seeds[usable],
            **settings.model_dump(include={"chains", "draws", "warmup", "max_thin"}),
        )
        out.draws[usable], out.r_hat[usable], out.ess[usable] = samples.draws, samples.r_hat, samples.ess
    return _with_derived(out, model.quantities) if model.quantities.formulas else out


def summarise(draws: Floats, shares: Sequence[float]) -> tuple[Floats, Floats, Floats]:
    """The means, SDs and quantiles (shares, ...) of draws (..., count), over those at which each is defined."""
    draws = np.ascontiguousarray(draws)
    if not np.isnan(draws).any():
        return draws.mean(axis=-1), draws.std(axis=-1, ddof=1), np.quantile(np.sort(draws), shares, axis=-1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Where none is, the result is NaN.
        return np.nanmean(draws, axis=-1), np.nanstd(draws, axis=-1, ddof=1), np.nanquantile(draws, shares, axis=-1)


def _with_derived(samples: sampler.Samples, quantities: Quantities) -> sampler.Samples:
    draws = quantities.at(samples.draws)
    derived = draws[..., len(quantities.parameters) :]
    r_hat, ess = diagnose(np.where(np.isnan(derived), np.finfo(float).min / 4, derived))  # Only the ranks count.
    return sampler.Samples(draws, np.hstack([samples.r_hat, r_hat]), np.hstack([samples.ess, ess]))


def prior_curves(
    model: Model, y: Floats, priors: Mapping[str, Prior], draws: Floats
) -> dict[str, tuple[Floats, Floats]]:
    """Each parameter's marginal prior as (grid, density), for drawing beside its posterior `draws` (N, k).

    A bounded parameter gets its whole range. The others may have improper priors, so theirs is scaled to the range
    of the draws.
    """
    density = Density.of(model, y[None], priors)
    likelihood, k = density.likelihood, len(model.space.coordinates)
    standard = (draws[:, :k] - likelihood.shift[0, :k]) / likelihood.scale[0, :k]
    bounded = np.array([isinstance(c, Bounded) for c in model.space.coordinates])
    rows = np.zeros(30_000, dtype=np.int64)
    free = np.tile(model.space.release(model.box(standard[-1])), (len(rows), 1))
    # Multiples of unrelated irrational numbers fill the box more evenly than random points, so the curves are smooth.
    strides = np.random.default_rng(0).uniform(size=bounded.sum())
    strides[:6] = np.sqrt([2, 3, 5, 7, 11, 13])[: len(strides)]
    free[:, bounded] = EDGE * (2 * (np.outer(np.arange(1, len(rows) + 1), strides) % 1) - 1)
    box = model.space.constrain(free)
    log_weights = density.log_prior(free, box, rows)
    weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
    values = likelihood.in_data_units(likelihood.values(box), rows)
    curves = {}
    for j, name in enumerate(model.parameters[:k]):
        if bounded[j] and weights.sum() ** 2 > 1000 * (weights**2).sum():
            heights, edges = np.histogram(values[weights > 0, j], 40, weights=weights[weights > 0], density=True)
            curves[name] = (edges[1:] + edges[:-1]) / 2, heights
        elif not bounded[j]:
            points = np.tile(standard[-1], (200, 1))
            low, high = np.quantile(standard[:, j], [0.0005, 0.9995])
            points[:, j] = np.linspace(low, high, 201)[1:]
            shape = density.factors(points, rows[:200])[:, j]
            grid, shape = likelihood.in_data_units(points, rows[:200])[:, j], np.exp(shape - shape.max())
            curves[name] = grid, shape / np.trapezoid(shape, grid)
    return curves


def _laplace(density: Density) -> tuple[Floats, Floats]:
    """The posterior's modes (count, MODES, k), best first and padded with NaN, and Cholesky factors of their spread."""
    likelihood, space = density.likelihood, density.likelihood.space
    modes = completed(likelihood, find_maxima(likelihood, "global").distinct(sampler.MODES)[0])
    rows, which = np.nonzero(np.isfinite(modes).all(axis=2))
    free = space.off_edges(modes[rows, which], 1 / np.sqrt(likelihood.size[rows, None]))

    def guided(points: Floats, of: Ints) -> Floats:
        box = space.constrain(points)
        values = likelihood.in_data_units(likelihood.values(box), of)
        pull = sum(prior.pull(values[..., j]) for j, prior in density.priors.items())
        return likelihood.loglik(box, of) / likelihood.size[of] - 100 * pull

    if len(outside := np.flatnonzero(~np.isfinite(density(free, rows)))):
        free[outside] = space.off_edges(space.fold(maximise(guided, free[outside], rows[outside]).points), 0.01)
    climbs = maximise(lambda x, of: density.stacked(x, of) / likelihood.size[of], free, rows, tolerance=1e-7)

    spreads, heights = np.full((*modes.shape, modes.shape[2]), np.nan), np.full(modes.shape[:2], -np.inf)
    modes[rows, which], heights[rows, which], spreads[rows, which] = _shapes(density, climbs.points, rows)
    modes[~(heights > heights.max(axis=1, keepdims=True) - 15)] = np.nan
    order = np.arange(len(modes))[:, None], np.argsort(-heights, axis=1, kind="stable")
    return modes[order], spreads[order]


def _shapes(density: Density, points: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """From where climbs ended (B, k): the modes, their heights, and Cholesky factors (B, k, k) of their spread."""
    found = examine(density.stacked, points, rows)
    curvature = found.curvature
    broken = ~np.isfinite(curvature).all(axis=(1, 2))
    curvature[broken] = density.likelihood.size[rows[broken], None, None] * np.eye(points.shape[1])
    eigenvalues, vectors = np.linalg.eigh(curvature)
    axes = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), WIDEST**-2))[:, None]

    modes, heights, summit = points.copy(), np.nan_to_num(found.heights, nan=-np.inf, neginf=-np.inf), found.summit
    better = found.surveyed[summit.proper]
    modes[better], heights[better] = summit.points[summit.proper], summit.heights[summit.proper]
    axes[better] = bounded_axes(summit, density.likelihood.space)[summit.proper]
    # The Cholesky factor of axes @ axes.T, without forming that product, which would lose the short axes.
    lower = np.linalg.qr(axes.mT).R.mT
    return modes, heights, lower * np.sign(np.diagonal(lower, axis1=1, axis2=2))[:, None]
