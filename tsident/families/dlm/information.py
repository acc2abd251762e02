"""The Fisher information of the diffuse likelihood, at the sample size itself rather than in the limit.

That matters here: a step's information stops growing, and that of a level variance of zero grows as n^4. The fixed
coefficients move only the mean, and the other parameters only the covariance, so the matrix has two blocks.
"""

from dataclasses import astuple
from functools import lru_cache

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats
from tsident.families import kalman
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design
from tsident.families.information import gap_patterns, grown

MAX_STEPS = 20_000  # Beyond these, each parameter's information goes on growing by the power of n that it has reached.


def dlm_information(model: DlmStructure, values: Floats, n: int, missing: float) -> Floats:
    if any(regressor.known < n for regressor in model.regressors):
        return np.full((len(values), len(values)), np.nan)
    point = tuple(values.tolist())
    steps = max([MAX_STEPS, *[4 * int(each.at) for each in model.interventions]])
    return grown(lambda length: _information(model, point, length, missing), n, n if model.regressors else steps)


def dlm_information_along(model: DlmStructure, values: Floats, n: int, missing: float, axes: Floats) -> Floats:
    """About moves along the columns of `axes` (k, f). Regressors that are nearly collinear keep their digits."""
    k = len(model.space.coordinates)
    about_variances, root = _blocks(model, tuple(values.tolist()), n, missing)
    moved = root @ axes[k:]
    return axes[:k].T @ about_variances @ axes[:k] + moved.T @ moved


def _information(model: DlmStructure, values: tuple[float, ...], n: int, missing: float) -> Floats:
    return dlm_information_along(model, np.array(values), n, missing, np.eye(len(values)))


@lru_cache(maxsize=64)
def _blocks(model: DlmStructure, values: tuple[float, ...], n: int, missing: float) -> tuple[Floats, Floats]:
    """The information (k, k) about the covariance's parameters, and a root (., c) of that about the coefficients."""
    design, v, k = Design(model, n), len(model.variances), len(model.space.coordinates)
    units = design.variance_scales.copy()
    units[:v] *= (total := (np.array(values[:v]) / units[:v]).sum())
    standard = np.array(values[:k]) / units
    patterns = design.known & gap_patterns((n,), missing)

    layout, steady = _layers(design, standard)
    loadings = np.zeros((1 + k, n, layout.size))
    loadings[0] = np.hstack([design.loadings, design.paths[: design.lasting - 1].T])
    about_variances = kalman.information(layout, steady, loadings, patterns[..., None]) / np.outer(units, units)
    root = _coefficients_root(design, model.box(standard), patterns) if model.effects else np.empty((0, 0))
    return about_variances, root * design.sizes[1 : design.lasting] / np.sqrt(total)


def _layers(design: Design, values: Floats) -> tuple[kalman.Layout, Floats]:
    """The numbers of T, Q and H, each followed by its derivatives. Fixed coefficients are diffuse states too."""
    model, layout, k = design.model, design.layout, len(values)
    v, c = len(model.variances), len(model.effects)
    here = layout.matrices(model.box(values))
    transitions, shocks, _, noises = (np.stack([part, *[0 * part] * k]) for part in astuple(here))
    for j in range(v):  # Q and H are linear in the variances.
        alone = layout.matrices(model.box(np.concatenate([np.eye(v)[j], values[v:]])))
        shocks[1 + j], noises[1 + j] = alone.shocks, alone.noise
    for block, span in zip(layout.blocks, layout.spans, strict=True):
        if block.name == "cycle":
            damping, period = values[v : v + 2]
            cos, sin = np.cos(2 * np.pi / period), np.sin(2 * np.pi / period)
            transitions[1 + v, span, span] = [[cos, sin], [-sin, cos]]
            transitions[2 + v, span, span] = 2 * np.pi * damping / period**2 * np.array([[sin, -cos], [cos, sin]])
        if block.name == "ar":
            transitions[1 + model.ar.start :, span.start, span] = np.eye(model.ar_order)

    transitions, constant = np.pad(transitions, ((0, 0), (0, c), (0, c))), layout.size + np.arange(c)
    transitions[0, constant, constant] = 1.0
    steady = [np.zeros(1 + k), transitions.reshape(1 + k, -1), np.pad(shocks, ((0, 0), (0, c))), noises]
    return _places(np.append(layout.diffuse, np.ones(c, dtype=bool))), np.column_stack(steady)


def _places(diffuse: Bools) -> kalman.Layout:
    """For a pool that holds 0, T, the diagonal of Q, H and Z. The `diffuse` states (m,) are put last."""
    m, order = len(diffuse), np.argsort(diffuse, kind="stable")
    transition, variances, loadings = np.split(1 + np.arange(m * m + 2 * m + 1), [m * m, m * m + m + 1])
    weights = np.vstack([transition.reshape(m, m)[order], loadings])[:, order]
    noise = np.diag(variances[np.append(order, m)])
    return kalman.Layout(np.pad(weights, ((0, 0), (0, 1))), noise, m, int(diffuse.sum()))


def _coefficients_root(design: Design, box: Floats, patterns: Bools) -> Floats:
    """R, where R' R is the precision of the fixed coefficients once the diffuse states are integrated out."""
    c, series, rows = design.lasting - 1, np.where(patterns, 0.0, np.nan), np.arange(len(patterns))
    kept = np.column_stack([np.ones(len(series)), kernels.dlm_paths.project(series, design.paths)[2]])
    kept[:, : 1 + c] = 1.0
    triangles = design.forms(series, rows, kept, np.tile(box, (1, len(rows), 1)), 1 + c)[1][1:, 1:, 0]
    roots = []
    for seen, triangle in zip(series, np.moveaxis(triangles, -1, 0), strict=True):
        factor = np.tril(triangle, -1) + np.eye(c)
        # What the diffuse states explain in full is left as rounding error, which must not pass for information.
        left = kernels.dlm_paths.project(design.paths[:c] + seen, design.paths[c:])[0]
        real = np.nansum(left**2, axis=1) > design.n * kernels.dlm_paths.DEPENDENT**2
        roots.append(np.sqrt(np.diag(triangle) / len(rows))[:, None] * factor * real)
    return np.vstack(roots)
