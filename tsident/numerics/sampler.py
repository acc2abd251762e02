"""Adaptive Metropolis for many targets at once, each with several chains.

Proposals come from a mixture that starts as one bump on each known mode and one broad one. Warm-up fits it to where
the chains have been, so that it comes to lie along the ridge; `kernels.mcmc` has the moves. The mixture is fixed
while draws are kept. If those draws have not mixed they become more warm-up, and the target runs again with a finer
mixture and twice the thinning. Easy targets therefore cost little, and hard ones get what they need.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident import kernels
from tsident.arrays import Floats, Ints
from tsident.numerics.mixing import diagnose

KERNELS = ("mcmc",)
MODES = 4  # Known modes that get a component of their own.
FITTED = 24  # The most components that are fitted to the chains.
BROAD = 1.5  # The broad component's spread over that of the chains.
GOAL = 1.007  # Short of the usual 1.01, so that what is reported has a margin.

LogDensity = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class Samples:
    draws: Floats  # (targets, chains, draws, k)
    r_hat: Floats  # (targets, k)
    ess: Floats


def metropolis(
    log_density: LogDensity,
    report: Callable[[Floats, Ints], Floats],
    modes: Floats,
    spreads: Floats,
    seeds: Ints,
    *,
    chains: int,
    draws: int,
    warmup: int,
    max_thin: int,
) -> Samples:
    """Sample each target's `log_density`, which scores points (B, d) for targets (B,).

    `modes` (targets, MODES, d) are points of high density, the best first, and `spreads` (targets, MODES, d, d) are
    Cholesky factors of the covariance around them. `report` turns points into the quantities whose mixing is judged
    and whose draws are returned.
    """
    run = _Chains(log_density, modes, spreads, seeds, chains)
    active = np.arange(len(modes))
    for share, components in ((0.2, 1), (0.3, 3), (0.5, 5)):
        length = max(4, int(share * warmup))
        run.refit(active, run.walk(active, length, thin=1, rate=0.3)[:, :, length // 3 :], components)

    kept: list[Floats] = []
    thin, components = 1, 5
    while True:
        points = run.walk(active, draws, thin, rate=0.0)
        values = report(points.reshape(-1, points.shape[-1]), np.repeat(active, chains * draws))
        values = values.reshape(len(active), chains, draws, -1)
        results = [values, *diagnose(values)]
        kept = kept or results
        for whole, part in zip(kept, results, strict=True):
            whole[active] = part
        unmixed = ~(results[1] < GOAL).all(axis=1)
        if not unmixed.any() or 2 * thin > max_thin:
            return Samples(*kept)
        active, thin, components = active[unmixed], 2 * thin, min(2 * components + 2, FITTED)
        run.refit(active, points[unmixed], components)
        run.walk(active, warmup // 4, thin=1, rate=0.1)


class _Chains:
    """The state of all chains. A mixture has the modes, then the broad component, then the fitted ones."""

    def __init__(self, log_density: LogDensity, modes: Floats, spreads: Floats, seeds: Ints, chains: int) -> None:
        targets, _, d = modes.shape
        self.log_density, self.chains = log_density, chains
        self.generators = [np.random.default_rng(seed) for seed in seeds.tolist()]
        self.streams = np.array([rng.integers(2**63, size=chains) for rng in self.generators])
        self.steps = np.full(targets, 0.5)
        self.mixtures = np.zeros((targets, MODES + 1 + FITTED, 2 + d, d + 1))
        self.known = np.asarray(np.isfinite(modes).all(axis=2))
        self.components = np.zeros(targets, dtype=np.int64)
        everyone = np.arange(targets)
        self._place(everyone, slice(0, MODES), np.nan_to_num(modes), np.nan_to_num(spreads, nan=1.0))
        self._place(everyone, slice(MODES, MODES + 1), modes[:, :1], np.linalg.cholesky(_widened(spreads[:, :1])))
        self._weigh(everyone, fixed=1.0)

        # Chains start spread over the modes, and further out than the posterior, so that R-hat can tell if they stick.
        home = np.arange(chains) % self.known.sum(axis=1)[:, None]
        centres, factors = modes[everyone[:, None], home], spreads[everyone[:, None], home]
        offsets = 2 * (factors @ np.array([rng.normal(size=(chains, d, 1)) for rng in self.generators]))[..., 0]
        self.points, self.levels = centres.copy(), np.full((targets, chains), -np.inf)
        for shrink in 0.5 ** np.arange(12):
            trial = centres + shrink * offsets
            levels = self._score(trial, everyone)
            found = np.isfinite(levels) & ~np.isfinite(self.levels)
            self.points[found], self.levels[found] = trial[found], levels[found]
            if np.isfinite(self.levels).all():
                break

    def walk(self, active: Ints, length: int, thin: int, rate: float) -> Floats:
        """Advance the active targets, and return every `thin`th state: (active, chains, length, d)."""
        d = self.points.shape[2]
        history = np.empty((len(active), self.chains, length, d))
        for i in range(length):
            for _ in range(thin):
                proposals = kernels.mcmc.propose(self.points, active, self.mixtures, self.steps, self.streams)
                levels = self._score(proposals[..., :d], active)
                kernels.mcmc.accept(proposals, levels, active, self.points, self.levels, self.steps, rate)
            history[:, :, i] = self.points[active]
        return history

    def refit(self, active: Ints, history: Floats, components: int) -> None:
        """Fit `components` bumps to the history, starting from slices of it along its longest axis."""
        d = history.shape[-1]
        stride = max(1, history.shape[1] * history.shape[2] // (max(200, 40 * d) * (components + 1)))
        cloud = np.ascontiguousarray(history.reshape(len(active), -1, d)[:, ::stride])
        for target, points in zip(active, cloud, strict=True):
            centred = points - points.mean(axis=0)
            covariance = centred.T @ centred / len(points)
            along = np.argsort(centred @ np.linalg.eigh(covariance)[1][:, -1], kind="stable")
            centres = points[along[((np.arange(components) + 0.5) / components * len(points)).astype(int)]]
            # Chains that have hardly moved give no shape, so the best mode lends a little of its own.
            floor = self.mixtures[target, 0, 2:, :d]
            factor = np.linalg.cholesky(covariance * (1 + 1e-9 * np.eye(d)) + 1e-3 * floor @ floor.T)
            self._place(target, slice(MODES, MODES + 1), points.mean(axis=0), BROAD * factor)
            self._place(target, slice(MODES + 1, MODES + 1 + components), centres, factor / np.sqrt(components))
        self.components[active] = components
        self._weigh(active, fixed=0.2)
        kernels.mcmc.refit(cloud, active, self.mixtures, MODES + 1, 1 if components == 1 else 4 + components)

    def _place(self, targets: Ints, components: slice, means: Floats, factors: np.ndarray) -> None:
        d = means.shape[-1]
        self.mixtures[targets, components, 1, :d] = means
        self.mixtures[targets, components, 2:, :d] = factors

    def _weigh(self, targets: Ints, fixed: float) -> None:
        """Share `fixed` between the modes and the broad component, and the rest evenly among the fitted ones."""
        known, fitted = self.known[targets], np.arange(FITTED) < self.components[targets, None]
        on_modes = 0.3 * fixed * known / known.sum(axis=1, keepdims=True)
        on_fitted = (1 - fixed) * fitted / np.maximum(fitted.sum(axis=1, keepdims=True), 1)
        weights = np.column_stack([on_modes, np.full(len(targets), 0.7 * fixed), on_fitted])
        volumes = np.diagonal(self.mixtures[targets][:, :, 2:], axis1=2, axis2=3).prod(axis=2)
        self.mixtures[targets, :, 0, 0] = weights
        self.mixtures[targets, :, 0, 1] = weights / np.where(weights > 0, volumes, 1.0)

    def _score(self, points: Floats, active: Ints) -> Floats:
        levels = self.log_density(points.reshape(-1, points.shape[-1]), np.repeat(active, self.chains))
        return levels.reshape(len(active), self.chains)


def _widened(factors: Floats) -> Floats:
    """A covariance twice as wide that also forgets half of the correlations."""
    covariance = factors @ factors.swapaxes(-1, -2)
    return 2 * (covariance + covariance * np.eye(factors.shape[-1]))
