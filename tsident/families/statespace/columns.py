"""The effects' columns that no parameter changes, in a form that loses no digits in the filter.

Powers of a calendar year are so nearly collinear that the filter's rounding would swamp their differences, and in a new
way at every trial value. So they are made orthogonal once, beforehand. A high level is taken from the data likewise.
"""

import numpy as np

from tsident.arrays import Floats, Ints
from tsident.families.kalman import Layout, Numbers
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.program import PARTIALS, ZERO, Program
from tsident.families.statespace.system import System

ROUNDING = np.finfo(float).eps / 2  # Of one operation, as a share of its result.
INPUT_ROUNDING = 1e-14  # An input may have been written to a file with 15 digits.
RESOLVED = 8.0  # What the other columns leave of one must be so many times its rounding error.
COLLINEAR = 1e-3  # If they leave a larger share of every column, the filter needs no help.
LARGEST = 1e100  # The square of a larger number might overflow.
HIGH_LEVEL = 1e3  # In one-step errors.


class Columns:
    """The filter's `layout` and `data`. The effects are `basis` times the sum of its coefficients and the `levels`."""

    def __init__(self, system: System, clock: Clock, data: Floats, units: Floats) -> None:
        pool, self.layout = system.filtering
        steps, n = system.weights[: system.size + system.series, system.size + 1 :], data.shape[1]
        self.data, self.basis, self.levels = data, np.eye(steps.shape[1]), np.zeros((len(data), steps.shape[1]))
        self._added = np.empty((0, n))

        fixed = np.flatnonzero([_is_known(system.program, column, clock) for column in steps.T])
        columns, errors = _evaluated(system.program, steps[:, fixed], clock)
        if not len(fixed) or not (np.abs(columns) < LARGEST).all():
            return
        paths, path_errors = _diffuse_paths(system, clock)  # The starts absorb any multiple of these.
        orthogonal, basis = _orthogonalised(np.concatenate([paths, columns]), np.concatenate([path_errors, errors]))
        orthogonal, basis = orthogonal[len(paths) :], basis[len(paths) :, len(paths) :]
        left, whole = _lengths(orthogonal), _lengths(columns)
        if ((left > 0) & (left < COLLINEAR * whole)).any():
            columns, self.basis[fixed[:, None], fixed] = orthogonal, basis
            self._lay_out(columns, system.size + 1 + fixed, len(pool.steady) + len(pool.known))
        direct = ~columns[:, : system.size].any(axis=(1, 2)) & columns.any(axis=(1, 2))
        if direct.any():
            self._take_levels(columns[direct, system.size :], fixed[direct], units)

    def numbers(self, written: Numbers) -> Numbers:
        """The pool of `layout`, from that of the system as it is written."""
        return written._replace(known=np.vstack([written.known, self._added])) if len(self._added) else written

    def effects(self, coefficients: Floats, rows: Ints) -> Floats:
        """From the filter's coefficients (S, B, e)."""
        shifted = coefficients + self.levels[rows]
        return (shifted[..., None, :] * self.basis).sum(axis=-1) if len(self._added) else shifted

    def _lay_out(self, columns: Floats, where: Ints, end: int) -> None:
        """Point the weights' columns `where` to new numbers (f, rows, n), which follow the known ones at `end`."""
        used = columns.any(axis=2)
        self._added, places = columns[used], np.zeros(used.shape, dtype=np.int64)
        places[used] = end + np.arange(len(self._added))
        old = self.layout
        weights, noise = (table + len(self._added) * (table >= end) for table in (old.weights, old.noise))
        weights[:, where] = places.T
        self.layout = Layout(weights, noise, old.size, old.diffuse)

    def _take_levels(self, columns: Floats, which: Ints, units: Floats) -> None:
        """Replace each series at a high level by its residuals from columns (f, series, n) that enter no state."""
        high = np.flatnonzero((np.abs(self.data) > HIGH_LEVEL * units[:, None]).any(axis=(1, 2)))
        if len(high):
            self.data = self.data.copy()
        for row in high:
            seen = ~np.isnan(self.data[row])
            design, values = (columns.T / units[row, :, None])[seen], (self.data[row] / units[row])[seen]
            sizes = np.linalg.norm(design, axis=0)
            sizes[sizes == 0] = 1.0
            self.levels[row, which] = np.linalg.lstsq(design / sizes, values, rcond=COLLINEAR**2)[0] / sizes
            self.data[row] -= columns.T @ self.levels[row, which]


def _is_known(program: Program, steps: Ints, clock: Clock) -> bool:
    return all(program.names[step] <= clock.keys() for step in steps.flat)


def _diffuse_paths(system: System, clock: Clock) -> tuple[Floats, Floats]:
    """What the diffuse starts add to the series, as columns (d, rows, n) with their errors. No columns if unknown."""
    m, d, n = system.size, system.diffuse, len(clock["t"])
    steps, out = system.weights[: m + system.series, m - d : m], np.zeros((d, m + system.series, n))
    if not d or (steps[: m - d] != ZERO).any() or not _is_known(system.program, steps, clock):
        return out[:0], out[:0]
    weights, states = _evaluated(system.program, steps, clock)[0], np.tile(np.eye(d), (n, 1, 1))
    for t in range(1, n):
        states[t] = states[t - 1] @ weights[:, m - d : m, t]
    out[:, m:] = np.einsum("tij,jst->ist", states, weights[:, m:])
    if not (np.abs(out) < LARGEST).all():
        return out[:0], out[:0]
    is_exact = (out == np.round(out)).all(axis=(1, 2), keepdims=True)
    return out, np.where(is_exact, 1, n) * ROUNDING * np.abs(out)


def _evaluated(program: Program, steps: Ints, clock: Clock) -> tuple[Floats, Floats]:
    """The columns (f, rows, n) of a table of steps (rows, f), and bounds on their rounding errors."""
    results = program.run(clock, steps.ravel().tolist())
    errors: dict[int, Floats] = {}
    for place, result in results.items():
        step = program.steps[place]
        is_input = step.name not in (None, "t", "dt")
        error = (INPUT_ROUNDING if is_input else ROUNDING) * np.abs(clock["t"] if step.name == "dt" else result)
        if step.function:
            with np.errstate(all="ignore"):
                partials = PARTIALS[step.function](result, *[results[each] for each in step.arguments])
                for each, partial in zip(step.arguments, partials, strict=True):
                    if program.steps[each].number is None and program.steps[each].name != "t":  # Those are exact.
                        error = error + np.nan_to_num(np.abs(partial) * errors[each], posinf=0.0)
        errors[place] = error
    out = np.empty((2, *steps.T.shape, len(clock["t"])))
    for j, i in np.ndindex(steps.T.shape):
        place = int(steps[i, j])
        out[0, j, i], out[1, j, i] = results[place], errors[place]
    return out[0], out[1]


def _orthogonalised(columns: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """By Gram and Schmidt, twice over, with each new column's weights (f, f) on the old. A redundant one is zero."""
    out, basis, noise = columns.copy(), np.eye(len(columns)), _lengths(errors)
    for j, column in enumerate(out):
        for i in np.tile(np.flatnonzero(_lengths(out[:j])), 2):
            share = np.vdot(out[i], column) / np.vdot(out[i], out[i])
            column -= share * out[i]
            basis[:, j] -= share * basis[:, i]
        if np.linalg.norm(column) <= RESOLVED * np.abs(basis[:, j]) @ noise:
            column[:] = 0.0
    return out, basis


def _lengths(columns: Floats) -> Floats:
    return np.sqrt((columns**2).sum(axis=(1, 2)))
