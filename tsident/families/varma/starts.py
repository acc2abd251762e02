"""Starting points for VARMA searches.

Extra maxima sit near the ridge where both polynomials share a factor I - C B on the left. So take a lower-order fit
and multiply both of its polynomials by such a factor. C has directions as well as roots, so a series whose first
maximum is poorly determined gets many more of them.
"""

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.families.varma.lag_regression import hannan_rissanen
from tsident.families.varma.structure import VarmaStructure
from tsident.families.varma.system import radius, shrink

INSIDE = 0.99  # The largest radius of an MA part to start from.
DIRECTIONS = 8  # Of each kind of factor in the wider search.


def first_start(model: VarmaStructure, data: Floats) -> Floats:
    return _point(model, data, *hannan_rissanen(data, *model.order))


def ridge_starts(model: VarmaStructure, data: Floats, found: Floats, vague: Bools) -> Floats:
    ar, ma, _, cov = model.split(model.values(found))
    outward = ma * (INSIDE / radius(-ma))[:, None, None, None] ** np.arange(1, model.q + 1)[:, None, None]
    plain_ar, no_ma, plain_cov = hannan_rissanen(data, model.p, 0)
    starts = [(ar, ma, cov), (ar, outward, cov), (plain_ar, no_ma, plain_cov)]
    if not model.p:
        return np.stack([_point(model, data, *start) for start in starts])

    ar, ma, cov = hannan_rissanen(data, model.p - 1, model.q - 1)
    axes = [np.diag(row) for row in np.eye(model.dimension)]
    factors = [sign * c for c in (np.eye(model.dimension), *axes) for sign in (0.9, -0.9)]
    usual = len(starts) + 2
    starts += [(_times(c, ar), -_times(c, -ma), cov) for c in factors]
    for line, turn in _oblique_factors(model.dimension):
        starts.append((_times(0.9 * turn, ar), -_times(0.95 * turn, -ma), cov))
        for c in (line, -line):
            starts.append((_times(0.9 * c, plain_ar)[:, :-1], -_times(INSIDE * c, no_ma), plain_cov))
    points = np.stack([_point(model, data, *start) for start in starts])
    points[usual:, ~vague] = np.nan
    return points


def _oblique_factors(dimension: int) -> list[tuple[Floats, Floats]]:
    """Projections on a line, which have one real root, and rotations of a plane, which have a complex pair."""
    factors: list[tuple[Floats, Floats]] = []
    generator = np.random.default_rng(0)
    for angle in np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS:
        plane = np.eye(2) if dimension == 2 else np.linalg.qr(generator.normal(size=(dimension, 2))).Q
        line, cosine, sine = plane @ [np.cos(angle), np.sin(angle)], np.cos(angle), np.sin(angle)
        sine *= (-1) ** len(factors)  # Both senses of rotation, at frequencies from 0 to pi.
        factors.append((np.outer(line, line), plane @ [[cosine, -sine], [sine, cosine]] @ plane.T))
    return factors


def _times(factor: Floats, coefficients: Floats) -> Floats:
    """The coefficients of (I - factor B) c(B)."""
    out = np.pad(coefficients, ((0, 0), (0, 1), (0, 0), (0, 0)))
    out[:, 0] += factor
    out[:, 1:] -= factor @ coefficients
    return out


def _point(model: VarmaStructure, data: Floats, ar: Floats, ma: Floats, cov: Floats) -> Floats:
    """An admissible box near these values, with the sample's mean."""
    ma = np.pad(ma, ((0, 0), (0, model.q - ma.shape[1]), (0, 0), (0, 0)))
    ar, ma = shrink(ar, 1 - 0.5 / data.shape[1]), -shrink(-ma, INSIDE)
    return model.box(model.join(ar, ma, np.zeros(cov.shape[:2]), cov))
