"""Drawing states and data from a system. Diffuse states start at zero: no estimate depends on where they start."""

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.families.dlm.system import Design, Matrices
from tsident.inference.model import Start
from tsident.numerics.streams import Draws


def draw_states(design: Design, system: Matrices, draws: Draws, start: Start, readers: Floats) -> Floats:
    """Readings (count, n, r + 1) of simulated states: by each of `readers` (r, m), then by the loadings."""
    out = np.zeros((draws.count, design.n, len(readers) + 1))
    for block, span in zip(design.layout.blocks, design.layout.spans, strict=True):
        transition, variances = system.transition[span, span], system.shocks[span]
        first, lead = np.zeros((draws.count, len(variances))), 0
        if not len(shaken := np.flatnonzero(variances)):
            continue
        if block.initial and start == "stationary":
            spreads, axes = np.linalg.eigh(system.initial[span, span])
            root = transition @ axes * np.sqrt(np.maximum(spreads, 0.0))
            for weights in root.T:
                first += draws.noise(1) * weights
            if not draws.gaussian:  # That start has the right covariance but not the right shape, so let it fade.
                slowest = np.clip(np.abs(np.linalg.eigvals(transition)).max(), 1e-3, 1 - 1e-9)
                lead = len(variances) + min(int(np.log(1e-6) / np.log(slowest)), 10_000)
        shocks = draws.noise(lead + design.n, len(shaken)) * np.sqrt(variances[shaken])
        loadings = np.pad(design.loadings[: design.n, span], ((lead, 0), (0, 0)))
        out += kernels.dlm_paths.propagate(transition, first, shaken, shocks, loadings, readers[:, span])[:, lead:]
    return out


def draw_series(design: Design, values: Floats, draws: Draws, start: Start) -> Floats:
    """Series (count, n), missing wherever a regressor is."""
    system, k = design.layout.matrices(design.box(values)), len(design.variance_scales)
    series = np.sqrt(system.noise) * draws.noise(design.n)
    series += draw_states(design, system, draws, start, np.empty((0, design.layout.size)))[..., 0]
    for effect, coefficient in zip(design.model.effects, values[k:], strict=True):
        series += coefficient * effect.path(design.n)
    return np.where(design.known, series, np.nan)
