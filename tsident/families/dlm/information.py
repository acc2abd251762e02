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
# The start's variance over that of the shocks, standing in for a flat prior. Its error is about its reciprocal.
WIDE = 1e8


def dlm_information(model: DlmStructure, values: Floats, n: int, missing: float) -> Floats:
    if any(regressor.known < n for regressor in model.regressors):
        return np.full((len(values), len(values)), np.nan)
    point = tuple(values.tolist())
    steps = max([MAX_STEPS, *[4 * int(each.at) for each in model.interventions]])
    return grown(lambda length: _information(model, point, length, missing), n, n if model.regressors else steps)


@lru_cache(maxsize=64)
def _information(model: DlmStructure, values: tuple[float, ...], n: int, missing: float) -> Floats:
    design, v, k = Design(model, n), len(model.variances), len(model.space.coordinates)
    units = design.variance_scales.copy()
    units[:v] *= (total := (np.array(values[:v]) / units[:v]).sum())
    standard = np.array(values[:k]) / units
    patterns = design.known & gap_patterns((n,), missing)

    out = np.zeros((len(values), len(values)))
    layout, steady, initials = _layers(design, standard)
    loadings = np.zeros((1 + k, n, layout.size))
    loadings[0] = np.hstack([design.loadings, design.paths[: design.lasting - 1].T])
    means, uses = np.zeros(initials.shape[:2]), kalman.uses_of(patterns)[..., None]
    for use in uses:
        each = kernels.state_information.information(
            layout.weights, layout.noise, steady, loadings, means, initials, use
        )
        out[:k, :k] += each / len(uses)
    if model.effects:
        out[k:, k:] = _coefficients(design, model.box(standard), patterns)
    units = np.append(units, np.sqrt(total) / design.sizes[1 : design.lasting])
    return out / np.outer(units, units)


def _layers(design: Design, values: Floats) -> tuple[kalman.Layout, Floats, Floats]:
    """The numbers of T, Q and H, and then P, each followed by its derivatives. Fixed coefficients are states too."""
    model, layout, k = design.model, design.layout, len(values)
    v, c = len(model.variances), len(model.effects)
    here = layout.matrices(model.box(values))
    transitions, shocks, initials, noises = (np.stack([part, *[0 * part] * k]) for part in astuple(here))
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
        if block.initial:  # Differentiate P = T P T' + Q.
            transition = here.transition[span, span]
            moved = transitions[1:, span, span] @ here.initial[span, span] @ transition.T
            forcing = moved + moved.swapaxes(1, 2) + shocks[1:, span, None] * np.eye(len(transition))
            lyapunov = np.eye(transition.size) - np.kron(transition, transition)
            initials[1:, span, span] = np.linalg.solve(lyapunov, forcing.reshape(k, -1).T).T.reshape(forcing.shape)

    transitions, initials = (np.pad(part, ((0, 0), (0, c), (0, c))) for part in (transitions, initials))
    flat, constant = np.append(layout.diffuse, np.ones(c, dtype=bool)), layout.size + np.arange(c)
    transitions[0, constant, constant] = 1.0
    initials[0, flat, flat] = WIDE * max(1.0, here.initial.max(initial=0.0)) ** 0.5
    steady = [np.zeros(1 + k), transitions.reshape(1 + k, -1), np.pad(shocks, ((0, 0), (0, c))), noises]
    return _places(layout.size + c), np.column_stack(steady), initials


def _places(m: int) -> kalman.Layout:
    """For a pool that holds 0, T, the diagonal of Q, H and Z."""
    transition, variances, loadings = np.split(1 + np.arange(m * m + 2 * m + 1), [m * m, m * m + m + 1])
    weights = np.vstack([transition.reshape(m, m), loadings])
    return kalman.Layout(np.pad(weights, ((0, 0), (0, 1))), np.diag(variances), m)


def _coefficients(design: Design, box: Floats, patterns: Bools) -> Floats:
    """The precision of the fixed coefficients, once the diffuse states are integrated out."""
    c, series, rows = design.lasting - 1, np.where(patterns, 0.0, np.nan), np.arange(len(patterns))
    kept = np.column_stack([np.ones(len(series)), kernels.dlm_paths.project(series, design.paths)[2]])
    kept[:, : 1 + c] = 1.0
    triangles = design.forms(series, rows, kept, np.tile(box, (1, len(rows), 1)), 1 + c)[1][1:, 1:, 0]
    out = np.zeros((c, c))
    for seen, triangle in zip(series, np.moveaxis(triangles, -1, 0), strict=True):
        factor = np.tril(triangle, -1) + np.eye(c)
        # What the diffuse states explain in full is left as rounding error, which must not pass for information.
        left = kernels.dlm_paths.project(design.paths[:c] + seen, design.paths[c:])[0]
        real = np.nansum(left**2, axis=1) > design.n * kernels.dlm_paths.DEPENDENT**2
        out += factor.T * np.diag(triangle) @ factor * np.outer(real, real) / len(rows)
    return out
