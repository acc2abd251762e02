"""Starts with a wave at the peaks of the spectrum. A cycle can be that wave, and so can two complex AR roots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.dlm.scoring import Scorer, rescaled
from tsident.families.dlm.structure import DlmStructure
from tsident.families.scans import at_peaks, evenly

PEAKS = 3  # Frequencies that get a start, for each kind of wave.
MAX_FREQUENCIES = 256


@dataclass(frozen=True)
class Wave:
    damping: float
    variance: float  # Its own, not its shocks', over that of the one-step errors.


# Gives each row of a grid (G, B, k) the wave, at shares (G, 1) of the way through the range of its frequency.
Placer = Callable[[DlmStructure, Floats, Floats, Wave], None]


def placers(model: DlmStructure) -> list[Placer]:
    """One for each part of the model that can be a wave."""
    out: list[Placer] = []
    if model.cycle:
        out.append(place_cycle)
    if model.ar_order > 1:
        out.append(place_ar)
    return out


def place_cycle(model: DlmStructure, grid: Floats, shares: Floats, wave: Wave) -> None:
    assert model.cycle
    low, high = 2 * np.pi / model.cycle.max_period, 2 * np.pi / model.cycle.min_period
    grid[..., model.parameters.index("cycle_damping")] = wave.damping
    grid[..., model.parameters.index("cycle_period")] = low + (high - low) * shares  # In the box, a frequency.
    grid[..., model.variances.index("sigma2_cycle")] = wave.variance * (1 - wave.damping**2)


def place_ar(model: DlmStructure, grid: Floats, shares: Floats, wave: Wave) -> None:
    grid[..., model.ar] = 0.0
    grid[..., model.ar.start] = 2 * wave.damping * np.cos(np.pi * shares) / (1 + wave.damping**2)
    grid[..., model.ar.start + 1] = -(wave.damping**2)
    grid[..., model.variances.index("sigma2_ar")] = wave.variance * model.ar_precision(grid)


def at_best_frequencies(likelihood: Scorer, around: Floats, rows: Ints, place: Placer, wave: Wave) -> Floats:
    """(PEAKS, B, k): `around` with the wave at the highest peaks of the likelihood over frequency; NaN if fewer."""
    # A peak is as wide as the damping makes it, or as the length of the series can resolve.
    spacing = max((1 - wave.damping) / 2, 2 / likelihood.design.n)
    count = min(int(np.pi / spacing) + PEAKS, MAX_FREQUENCIES)
    grid = np.tile(around, (count, 1, 1))
    place(likelihood.model, grid, evenly(count)[:, None], wave)
    return at_peaks(*rescaled(likelihood, grid, rows), PEAKS)
