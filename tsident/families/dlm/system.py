"""A model's parts as one state-space system.

    y(t) = Z(t) a(t) + x(t) b + e(t),    a(t + 1) = T a(t) + w(t),    Var e = H,  Var w = Q,  Var a(1) = P

`Layout` is what the structure alone decides: which number goes where in T, Q and P. `Design` adds what depends on
time: Z, x, and the columns of the unknowns with flat priors. Trend, seasonal and drifting coefficients start diffuse.
A flat prior absorbs any finite variance, so P gives them one too, which keeps the first innovation's variance
positive when H is zero.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tsident import kernels
from tsident.arrays import Bools, Floats, Ints
from tsident.families import polynomials as poly
from tsident.families.dlm.parts import Seasonal
from tsident.families.dlm.structure import DlmStructure

Entry = float | str  # A constant, or the name of one of `Layout.numbers`.


@dataclass(frozen=True)
class Block:
    """States that evolve on their own. The data see the first, and `initial` is None if they start diffuse."""

    name: str
    transition: list[list[Entry]]
    shocks: list[Entry]
    initial: list[list[Entry]] | None = None


@dataclass(frozen=True)
class Matrices:
    transition: Floats  # (..., m, m)
    shocks: Floats  # (..., m): the diagonal of Q
    initial: Floats  # (..., m, m)
    noise: Floats  # (...,)


class Layout:
    def __init__(self, model: DlmStructure) -> None:
        self.model, self.blocks = model, _blocks(model)
        ends = np.cumsum([0, *[len(block.shocks) for block in self.blocks]]).tolist()
        self.spans = [slice(ends[i], ends[i + 1]) for i in range(len(self.blocks))]
        self.size = m = ends[-1]
        self.loaded = np.array(ends[:-1], dtype=np.int64)
        entries = [entry for block in self.blocks for row in block.transition for entry in row]
        constants = list(dict.fromkeys([0.0, *[entry for entry in entries if not isinstance(entry, str)]]))
        names = ["sigma2_obs", "total", *model.variances[1:], *(["cos", "sin", "-sin", "cycle"] if model.cycle else [])]
        names += [f"{kind}{lag}" for kind in ("phi", "gamma") for lag in range(model.ar_order)]
        slot = {entry: i for i, entry in enumerate([*constants, *names])}

        self.constants = np.array(constants)
        self.transition, self.initial = np.zeros((2, m, m), dtype=np.int64)
        self.shocks, self.diffuse = np.zeros(m, dtype=np.int64), np.zeros(m, dtype=bool)
        for block, span in zip(self.blocks, self.spans, strict=True):
            self.transition[span, span] = [[slot[entry] for entry in row] for row in block.transition]
            self.shocks[span] = [slot.get(entry, 0) for entry in block.shocks]  # A fixed part has no such variance.
            self.initial[span, span] = [[slot[entry] for entry in row] for row in block.initial or [[0.0]]]
            self.diffuse[span] = block.initial is None
        self.initial[self.diffuse, self.diffuse] = slot["total"]

    @cached_property
    def tiled(self) -> tuple[Ints, Ints]:
        """T as `kernels.dlm_likelihood` takes it: pairs of rows, and the 2 by 2 tiles that hold their entries."""
        rows = [i for span in self.spans if span.stop - span.start == 2 for i in (span.start, span.start + 1)]
        rows += sorted(set(range(self.size)) - set(rows), key=lambda i: (np.count_nonzero(self.transition[i]), i))
        rows += rows[-1:] * (self.size % 2)
        pairs: list[tuple[int, ...]] = []
        tiles: list[tuple[int, ...]] = []
        for two in zip(rows[::2], rows[1::2], strict=True):
            used = np.flatnonzero(self.transition[list(two)].any(axis=0))
            slots, used = np.pad(self.transition[np.ix_(two, used)], ((0, 0), (0, 1))), np.append(used, 0)
            pairs.append((*two, len(tiles), len(tiles) + len(used) // 2))
            tiles += [(*used[j : j + 2], *slots[:, j : j + 2].flat) for j in range(0, len(used) - 1, 2)]
        return np.array(pairs, dtype=np.int64).reshape(-1, 4), np.array(tiles, dtype=np.int64).reshape(-1, 6)

    def reader(self, name: str) -> Floats:
        """The row (m,) that adds up the first states of the blocks of this name."""
        row = np.zeros(self.size)
        row[self.loaded] = [block.name == name for block in self.blocks]
        return row

    def numbers(self, box: Floats) -> Floats:
        """The entries (..., u) of the matrices that depend on box coordinates (..., k)."""
        model = self.model
        variances = [box[..., j] for j in range(len(model.variances))]
        out = [variances[0], sum(variances[1:], variances[0]), *variances[1:]]
        if model.cycle:
            damping, frequency = box[..., len(variances)], box[..., len(variances) + 1]
            cos, sin = damping * np.cos(frequency), damping * np.sin(frequency)
            out += [cos, sin, -sin, box[..., model.variances.index("sigma2_cycle")] / ((1 - damping) * (1 + damping))]
        if model.ar_order:
            partials, variance = box[..., model.ar], box[..., model.variances.index("sigma2_ar")]
            out += list(np.moveaxis(poly.from_partials(partials), -1, 0))
            out += list(variance * np.moveaxis(poly.ar_autocovariances(partials, model.ar_order), -1, 0))
        return np.stack(out, axis=-1)

    def matrices(self, box: Floats) -> Matrices:
        numbers = self.numbers(box)
        pool = np.concatenate([np.broadcast_to(self.constants, (*box.shape[:-1], len(self.constants))), numbers], -1)
        return Matrices(pool[..., self.transition], pool[..., self.shocks], pool[..., self.initial], numbers[..., 0])


class Design:
    """A model over n observations and `horizon` more, with each regressor divided by its size over the n.

    Its columns are the data, then the fixed coefficients, then the diffuse states.
    """

    def __init__(self, model: DlmStructure, n: int, horizon: int = 0) -> None:
        layout, length = _layout(model), n + horizon
        self.model, self.layout, self.n = model, layout, n
        fixed, drifting = [e.path(length) for e in model.effects], [r.path(length) for r in model.drifting]
        self.known = ~np.isnan(sum([*fixed, *drifting], np.zeros(length)))
        self.lasting = 1 + len(fixed)
        self.starts = np.hstack([np.zeros((layout.size, self.lasting)), -np.eye(layout.size)[:, layout.diffuse]])
        self.inputs = np.zeros((length, self.lasting))
        self.sizes = np.ones(self.starts.shape[1])  # What each column has been divided by.
        self.variance_scales = np.ones(len(model.space.coordinates))  # The same for the box coordinates' units.

        level = layout.reader("level")
        for j, path in enumerate(fixed, start=1):
            # A column whose level starts at the regressor's first value has only the regressor's changes to fit.
            origin = path[np.argmax(self.known)] if level.any() else 0.0
            self.sizes[j] = self._size(path - origin)
            self.inputs[:, j] = np.nan_to_num(path / self.sizes[j])
            self.starts[:, j] = level * np.nan_to_num(origin / self.sizes[j])
        self.loadings = np.zeros((length, layout.size))
        self.loadings[:, layout.loaded] = 1.0
        for regressor, path in zip(model.drifting, drifting, strict=True):
            state, size = layout.reader(regressor.name) > 0, self._size(path)
            self.loadings[:, state] = np.nan_to_num(path / size)[:, None]
            self.sizes[self.lasting :][state[layout.diffuse]] = size
            self.variance_scales[model.variances.index(f"sigma2_{regressor.name}")] = size**-2

    def _size(self, path: Floats) -> float:
        present = path[: self.n][self.known[: self.n]]
        return float(np.sqrt(np.mean(present**2))) if present.any() else 1.0

    def box(self, values: Floats) -> Floats:
        """Box coordinates for the rescaled regressors, from values (..., parameters)."""
        return self.model.box(values[..., : len(self.variance_scales)]) / self.variance_scales

    @cached_property
    def paths(self) -> Floats:
        """(columns - 1, n): what a unit of each unknown adds to the data."""
        layout = self.layout
        # The diffuse blocks hold constants only. The others start at zero here, so their entries do not matter.
        transition = np.append(layout.constants, 0.0).take(layout.transition, mode="clip")
        shocks = np.empty(0, dtype=np.int64), np.empty((self.starts.shape[1], 0, 0))
        readers = self.loadings[: self.n], np.empty((0, layout.size))
        paths = -kernels.dlm_paths.propagate(transition, self.starts.T, *shocks, *readers)[..., 0]
        paths[: self.lasting] += self.inputs[: self.n].T
        return paths[1:]

    def redundancies(self, seen: Bools) -> Floats:
        """Changes (count, columns - 1) to the unknowns that leave the data the same at all the times `seen`."""
        _, coefficients, kept = kernels.dlm_paths.project(np.where(seen, self.paths, np.nan), self.paths)
        return (np.eye(len(kept)) - coefficients)[np.diagonal(kept) == 0]

    def forms(self, series: Floats, rows: Ints, kept: Floats, box: Floats, corner: int) -> tuple[Floats, Floats]:
        """Run `kernels.dlm_likelihood.forms` at box coordinates (S, B, k)."""
        layout = self.layout
        slots = layout.constants, *layout.tiled, layout.shocks, layout.initial, layout.loaded
        columns = self.loadings, self.inputs, self.starts
        return kernels.dlm_likelihood.forms(series, rows, kept, layout.numbers(box), *slots, *columns, corner)


@lru_cache(maxsize=64)
def _layout(model: DlmStructure) -> Layout:
    return Layout(model)


def _blocks(model: DlmStructure) -> list[Block]:
    blocks = []
    if model.slope != "none":
        blocks.append(Block("level", [[1.0, 1.0], [0.0, 1.0]], ["sigma2_level", "sigma2_slope"]))
    elif model.level != "none":
        blocks.append(Block("level", [[1.0]], ["sigma2_level"]))
    for name, season in model.seasons.items():
        blocks += _seasonal_blocks(name, season)
    if model.cycle:
        stationary: list[list[Entry]] = [["cycle", 0.0], [0.0, "cycle"]]
        blocks.append(Block("cycle", [["cos", "sin"], ["-sin", "cos"]], ["sigma2_cycle"] * 2, stationary))
    if lags := range(model.ar_order):
        blocks.append(_companion("ar", [f"phi{i}" for i in lags], [[f"gamma{abs(i - j)}" for j in lags] for i in lags]))
    return blocks + [Block(regressor.name, [[1.0]], [f"sigma2_{regressor.name}"]) for regressor in model.drifting]


def _seasonal_blocks(name: str, season: Seasonal) -> list[Block]:
    if season.form == "dummy":
        return [_companion(name, [-1.0] * season.states)]
    blocks = []
    for wave in season.waves:
        cos, sin = (float(f(2 * np.pi * wave / season.period)) for f in (np.cos, np.sin))
        rotation: list[list[Entry]] = [[-1.0]] if 2 * wave == season.period else [[cos, sin], [-sin, cos]]
        blocks.append(Block(name, rotation, [f"sigma2_{name}"] * len(rotation)))
    return blocks


def _companion(name: str, coefficients: list[Entry], initial: list[list[Entry]] | None = None) -> Block:
    """An autoregression, whose states are its own last values."""
    size = len(coefficients)
    return Block(name, [coefficients, *np.eye(size)[:-1].tolist()], [f"sigma2_{name}", *[0.0] * (size - 1)], initial)
