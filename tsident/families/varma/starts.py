"""Starting points for VARMA searches.

Extra maxima sit near the ridge where both polynomials share a factor I - C B on the left. So take a lower-order fit
and multiply both of its polynomials by such a factor. C has directions as well as roots, so a series whose first
maximum is poorly determined gets many more of them.
"""

from typing import NamedTuple

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.families.scans import evenly
from tsident.families.varma.lag_regression import hannan_rissanen
from tsident.families.varma.structure import VarmaStructure
from tsident.families.varma.system import radius, shrink

INSIDE = 0.99  # The largest radius of an MA part to start from.
COMMON_ROOT = 0.9  # The inverse root of a common factor: near enough the circle to make a narrow feature.
NOTCH_ROOT = 0.95  # That of its MA side, where the feature is to be a notch.
DIRECTIONS = 8  # Of each kind of factor in the wider search.


class Guess(NamedTuple):
    ar: Floats  # (count, lags, K, K)
    ma: Floats  # (count, lags, K, K)
    cov: Floats  # (count, K, K)


def first_start(model: VarmaStructure, data: Floats) -> Floats:
    return _point(model, data, Guess(*hannan_rissanen(data, *model.order)))


def ridge_starts(model: VarmaStructure, data: Floats, found: Floats, vague: Bools) -> Floats:
    """Starts (R, count, k), given the local search's result and the series for which it is poorly determined."""
    ar, ma, _, cov = model.split(model.values(found))
    without_ma = Guess(*hannan_rissanen(data, model.p, 0))
    for_all = [Guess(ar, ma, cov), _onto_the_circle(Guess(ar, ma, cov)), without_ma]
    for_the_vague = []
    if model.p:
        lower = Guess(*hannan_rissanen(data, model.p - 1, model.q - 1))
        identity = np.eye(model.dimension)
        for_all += _real_common_factors(lower, identity)
        for axis in identity:
            for_the_vague += _real_common_factors(lower, np.diag(axis))
        for projection, rotation in _oblique_factors(model.dimension):
            for_the_vague += [_complex_notch(lower, rotation), *_real_notches(without_ma, projection)]
    points = np.stack([_point(model, data, guess) for guess in for_all + for_the_vague])
    points[len(for_all) :, ~vague] = np.nan
    return points


def gap_starts(model: VarmaStructure, data: Floats, found: Floats) -> Floats:
    """Starts (R, count, k) with signs turned. Values two steps apart cannot tell a weight from its negative."""
    ar, ma, _, cov = model.split(model.values(found))
    turns = [-np.ones(model.dimension), *(1 - 2 * np.eye(model.dimension))]
    guesses = [Guess(ar * turn[:, None], ma * turn[:, None], cov) for turn in turns]
    guesses += [Guess(ar * turn, ma * turn, cov) for turn in turns[1:]]
    guesses.append(Guess(0 * ar, 0 * ma, np.tile(np.eye(model.dimension), (len(cov), 1, 1))))
    return np.stack([_point(model, data, guess) for guess in guesses])


def _onto_the_circle(found: Guess) -> Guess:
    """The MA part's largest root pushed out to the circle, where the likelihood can peak again beyond a dip."""
    stretch = (INSIDE / radius(-found.ma))[:, None, None, None]
    lags = np.arange(1, found.ma.shape[1] + 1)[:, None, None]
    return found._replace(ma=found.ma * stretch**lags)


def _real_common_factors(lower: Guess, projection: Floats) -> list[Guess]:
    """The lower fit with a root of each sign that cancels exactly, in the directions of `projection`."""
    factors = (COMMON_ROOT * projection, -COMMON_ROOT * projection)
    return [Guess(_times(factor, lower.ar), -_times(factor, -lower.ma), lower.cov) for factor in factors]


def _complex_notch(lower: Guess, rotation: Floats) -> Guess:
    """The lower fit with a notch at the rotation's frequency."""
    return Guess(_times(COMMON_ROOT * rotation, lower.ar), -_times(NOTCH_ROOT * rotation, -lower.ma), lower.cov)


def _real_notches(without_ma: Guess, projection: Floats) -> list[Guess]:
    """The pure VAR with a notch at frequency 0 or pi along one line. The AR lag that this adds is dropped."""
    ar, ma, cov = without_ma
    factors = (projection, -projection)
    return [Guess(_times(COMMON_ROOT * c, ar)[:, :-1], -_times(INSIDE * c, ma), cov) for c in factors]


def _oblique_factors(dimension: int) -> list[tuple[Floats, Floats]]:
    """Projections on a line, which have one real root, and rotations of a plane, which have a complex pair."""
    factors = []
    generator = np.random.default_rng(0)  # The seed is fixed, so that a series always gets the same fit.
    for i, angle in enumerate(np.pi * evenly(DIRECTIONS)):
        plane = np.eye(2) if dimension == 2 else np.linalg.qr(generator.normal(size=(dimension, 2))).Q
        line = plane @ [np.cos(angle), np.sin(angle)]
        cosine, sine = np.cos(angle), (-1) ** i * np.sin(angle)  # Both senses of rotation, by turns.
        factors.append((np.outer(line, line), plane @ [[cosine, -sine], [sine, cosine]] @ plane.T))
    return factors


def _times(factor: Floats, coefficients: Floats) -> Floats:
    """The coefficients of (I - factor B) c(B)."""
    out = np.pad(coefficients, ((0, 0), (0, 1), (0, 0), (0, 0)))
    out[:, 0] += factor
    out[:, 1:] -= factor @ coefficients
    return out


def _point(model: VarmaStructure, data: Floats, guess: Guess) -> Floats:
    """An admissible box near the guess, with the sample's mean."""
    ar = shrink(guess.ar, 1 - 0.5 / data.shape[1])  # A series cannot tell a root this near 1 from a unit root.
    ma = np.pad(guess.ma, ((0, 0), (0, model.q - guess.ma.shape[1]), (0, 0), (0, 0)))
    return model.box(model.join(ar, -shrink(-ma, INSIDE), np.zeros(guess.cov.shape[:2]), guess.cov))
