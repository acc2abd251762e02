"""Where searches begin.

Rival maxima differ in which part takes the blame for the movement in the data: a wandering level or a turning slope,
noise or a short-lived AR part. So restarts take each variance away in turn, and give the noise and each random walk
the leading role. A cycle, or an AR part of order 2 or more, adds a maximum at every peak of the spectrum: see `waves`.

Variances are in units of about the one-step prediction error's. Box coordinate 0 is the noise's.
"""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.dlm.scoring import Scorer, rescaled
from tsident.families.dlm.waves import Wave, at_best_frequencies, place_cycle, placers

# The first start: the noise's variance, the AR part's and its first partial autocorrelation, and the cycle.
FIRST_NOISE, FIRST_AR_VARIANCE, FIRST_AR_PARTIAL = 0.5, 0.2, 0.6
FIRST_CYCLE = Wave(damping=0.9, variance=0.5)
MINOR = 0.1  # The noise's variance beside a leading part's 1, and an absent variance's share of its knee.
LEAST_NOISE = 0.3  # Beside a new AR part, which the noise must cover for until it has found its place.
NEVER_LEADING = ("sigma2_cycle", "sigma2_ar")  # Nor is a season. The other restarts give these their turn.
# The first partial autocorrelation and the part's variance: from nearly a level, through noise, to an alternation.
AR_STARTS = ((0.98, 0.05), (0.8, 0.05), (0.3, 1.0), (-0.6, 0.05), (-0.999, 0.02))
FIXED_WAVE = Wave(damping=0.9999, variance=0.05)
WAVES = [FIXED_WAVE, Wave(damping=0.97, variance=0.1), Wave(damping=0.8, variance=0.3)]  # Out to a broad hump.


def first(likelihood: Scorer) -> Floats:
    """(count, k): noise and every part share the variance, with any cycle at its best frequency."""
    model, everyone = likelihood.model, np.arange(len(likelihood.size))
    start = np.zeros((len(everyone), len(model.space.coordinates)))
    start[:, : len(model.variances)] = np.sqrt(likelihood.knees)  # Midway, in logarithms, from the knee to 1.
    start[:, 0] = FIRST_NOISE
    if model.ar_order:
        start[:, model.variances.index("sigma2_ar")] = FIRST_AR_VARIANCE
        start[:, model.ar.start] = FIRST_AR_PARTIAL
    if model.cycle:
        return at_best_frequencies(likelihood, start, everyone, place_cycle, FIRST_CYCLE)[0]
    return rescaled(likelihood, start[None], everyone)[0][0]


def others(likelihood: Scorer, found: Floats, without_waves: Floats) -> Floats:
    """(R, count, k): starts around the local search's result `found`, and far from it.

    Waves are added to the fit that has none: in `found`, a wave may already be standing in for the trend.
    """
    everyone, middle = np.arange(len(found)), first(likelihood)
    starts = _other_splits(likelihood, middle, found) + _other_ar_parts(likelihood, middle, found)
    groups = [rescaled(likelihood, np.array(starts).reshape(-1, *found.shape), everyone)[0]]
    around = _with_variances_of(likelihood, middle, without_waves)
    return np.concatenate(groups + _other_waves(likelihood, around, everyone, WAVES))


def nearby(likelihood: Scorer, best: Floats, rows: Ints) -> Floats:
    """(R, B, k): the best maximum's wave with other splits of the variance, and its split with other waves.

    Each decides which of the other is best, and the restarts scored every wave at a single split.
    """
    if not placers(likelihood.model):
        return np.empty((0, *best.shape))
    splits = np.array(_other_splits(likelihood, best, best)).reshape(-1, *best.shape)
    waves = _other_waves(likelihood, _with_variances_of(likelihood, best, best), rows, [FIXED_WAVE])
    return np.concatenate([rescaled(likelihood, splits, rows)[0], *waves])


def _with_variances_of(likelihood: Scorer, start: Floats, found: Floats) -> Floats:
    """`start` with the variances of `found`, each raised far enough from zero that a climb can move it."""
    out, v = start.copy(), len(likelihood.knees)
    out[:, :v] = np.fmax(found[:, :v], likelihood.knees)
    return out


def _other_splits(likelihood: Scorer, base: Floats, found: Floats) -> list[Floats]:
    """`base` with each variance all but absent, and with the noise and each random walk in the lead."""
    knees, v = likelihood.knees, len(likelihood.knees)
    if v == 1:
        return []
    starts = []
    for j, name in enumerate(likelihood.model.variances):
        absent = base.copy()
        absent[:, :v] = np.fmax(found[:, :v], base[:, :v])
        absent[:, j] = MINOR * knees[j]
        starts.append(absent)
        if name not in NEVER_LEADING and name.removeprefix("sigma2_") not in likelihood.model.seasons:
            leading = base.copy()
            leading[:, :v] = knees
            leading[:, 0] = MINOR
            leading[:, j] = 1.0
            starts.append(leading)
    return starts


def _other_ar_parts(likelihood: Scorer, middle: Floats, found: Floats) -> list[Floats]:
    model = likelihood.model
    if not model.ar_order:
        return []
    around = _with_variances_of(likelihood, middle, found)
    around[:, 0] = np.maximum(around[:, 0], LEAST_NOISE)
    starts = []
    for partial, variance in AR_STARTS:
        start = around.copy()
        start[:, model.ar.start] = partial
        start[:, model.variances.index("sigma2_ar")] = variance * (1 - partial**2)
        starts.append(start)
    return starts


def _other_waves(likelihood: Scorer, around: Floats, rows: Ints, waves: list[Wave]) -> list[Floats]:
    places = placers(likelihood.model)
    return [at_best_frequencies(likelihood, around, rows, place, wave) for place in places for wave in waves]
