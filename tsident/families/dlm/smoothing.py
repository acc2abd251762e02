"""What one series says about its own parts: predictions, smoothed components, sampled paths and auxiliary residuals.

Given the unknowns b with flat priors, the model is an ordinary one, and each smoothed quantity is linear in them:
column 0's result less the other columns' times b. Generalised least squares gives b's mean and covariance, and the
laws of total expectation and variance do the rest.

A path is sampled as Durbin and Koopman (2002) do: simulate states and data, and add to those states the smoothed
value of the real data less the simulated.
"""

from dataclasses import replace

import numpy as np

from tsident import kernels
from tsident.arrays import Floats
from tsident.families.dlm.simulation import draw_states
from tsident.families.dlm.structure import DlmStructure
from tsident.families.dlm.system import Design, Matrices
from tsident.inference.defaults import Component
from tsident.numerics.streams import Draws, entropy

# The level trades off with any regressor that is far from zero, so each alone has a wide band. Their sum does not.
COMBINED = "level + effects"


class Smoother:
    """One series under one model, at any values."""

    def __init__(self, model: DlmStructure, y: Floats, horizon: int = 0) -> None:
        self.model, self.design = model, Design(model, len(y), horizon)
        model.check_regressors(~np.isnan(y))
        self.y = np.append(y, np.full(horizon, np.nan))
        self.seen = ~np.isnan(self.y)
        layout = self.design.layout
        readers = {block.name: layout.reader(block.name) for block in layout.blocks}
        for regressor in model.drifting:
            size = self.design.variance_scales[model.variances.index(f"sigma2_{regressor.name}")] ** -0.5
            readers[f"{regressor.name} coefficient"] = readers.pop(regressor.name) / size
        if model.slope != "none":
            readers = {"level": readers["level"], "slope": np.roll(readers["level"], 1), **readers}
        if model.effects and model.level != "none":
            readers = {COMBINED: readers["level"], **readers}  # `_smooth` adds the effects.
        self.states = list(readers)
        self.readers = np.array(list(readers.values())).reshape(len(readers), layout.size)

    def predict(self, values: Floats) -> tuple[Floats, Floats]:
        means, variances = np.empty((2, len(values), len(self.y)))
        for i, box in enumerate(self.design.box(values)):
            errors, spreads, *_ = self._filter(self.design.layout.matrices(box), self.y, self.readers[:0])
            errors, variances[i] = kernels.dlm_smoother.recursive_errors(errors, spreads, self.seen)
            means[i] = np.nan_to_num(self.y) - errors
        return np.where(self.design.known, means, np.nan), np.where(self.design.known, variances, np.inf)

    def components(self, values: Floats, draws: Floats, seed: int) -> dict[str, Component]:
        design, r = self.design, len(self.states)
        lost = design.redundancies(self.seen)
        kept = self._kept()
        readings, variances, _, _, fit = self._smooth(design.layout.matrices(design.box(values)), self.y, kept)
        means, variances = readings @ fit[:, 0], np.maximum(variances + ((readings @ fit[:, 1:]) ** 2).sum(axis=2), 0)

        paths, random = np.empty((len(draws), *means.shape)), Draws(entropy(int(seed)), range(1), block=1)
        for i, box in enumerate(design.box(draws)):
            system = design.layout.matrices(box)
            states = draw_states(design, system, random, "stationary", self.readers)[0]
            simulated = states[:, -1] + np.sqrt(system.noise) * random.normal(design.n)[0]
            others, *_, other_fit = self._smooth(system, self.y - simulated, kept)
            paths[i] = others @ other_fit[:, 0]
            paths[i, :, : r + 1] += states

        # A reading that moves with a change that the data cannot see has no estimate. Nor has one without its input.
        sizes = np.abs(readings[..., 1:]).max(axis=(0, 2), initial=0.0)[:, None]
        unknown = (np.abs(readings[..., 1:] @ lost.T) > 1e-7 * sizes).any(axis=2)
        unknown[~design.known, r:] = True
        unknown[~design.known, 0] |= COMBINED in self.states
        means[unknown], variances[unknown], paths[:, unknown] = np.nan, np.inf, np.nan
        names = [*self.states, "signal", *[effect.name for effect in self.model.effects]]
        parts = {name: Component(means[:, j], variances[:, j], paths[:, :, j]) for j, name in enumerate(names)}
        return {"signal": replace(parts.pop("signal"), series=0), **parts}

    def auxiliary_residuals(self, values: Floats) -> dict[str, Floats]:
        system = self.design.layout.matrices(self.design.box(values))
        _, _, scores, variances, fit = self._smooth(system, self.y, self._kept())
        left = variances - ((scores @ fit[:, 1:]) ** 2).sum(axis=2)
        # Where an intervention or the diffuse start already takes all of a disturbance, nothing is left to test.
        residuals = scores @ fit[:, 0] / np.sqrt(np.where(left > 1e-8 * variances, left, np.nan))
        trend = {name: residuals[:, j] for j, name in enumerate(self.states) if name in ("level", "slope")}
        return {"observation": residuals[:, -1], **trend}

    def _kept(self) -> Floats:
        return kernels.dlm_paths.project(self.y[None], self.design.paths)[2][0]

    def _filter(self, system: Matrices, y: Floats, readers: Floats) -> tuple[Floats, ...]:
        design = self.design
        inputs, starts = np.zeros((len(y), design.starts.shape[1])), design.starts.copy()
        inputs[:, : design.lasting] = design.inputs
        inputs[:, 0] = np.nan_to_num(y)
        starts[:, 0] = design.layout.reader("level") * inputs[np.argmax(self.seen), 0]  # Keeps a large level's digits.
        matrices = system.transition, system.shocks, system.initial, float(system.noise)
        return kernels.dlm_smoother.forward(*matrices, design.loadings, inputs, self.seen, starts, readers)

    def _smooth(self, system: Matrices, y: Floats, kept: Floats) -> tuple[Floats, ...]:
        """Readings (n, parts, columns) and scores, each with its variances given the unknowns, and the unknowns' fit.

        The parts are the states, the signal and the fixed effects. The fit is (columns, 1 + d): the combination of the
        columns at the unknowns' mean, then a square root of their covariance.
        """
        design, fixed = self.design, np.arange(1, self.design.lasting)
        errors, spreads, gains, readings, covariances = self._filter(system, y, self.readers)
        weights = np.divide(1.0, spreads, out=np.zeros(len(y)), where=self.seen)
        variances, scores, score_variances = kernels.dlm_smoother.backward(
            system.transition, design.loadings, self.readers, errors, weights, gains, readings, covariances
        )
        for part in [-1, 0] if COMBINED in self.states else [-1]:
            readings[:, part, fixed] -= design.inputs[:, fixed]
        effects = np.zeros((len(y), len(fixed), errors.shape[1]))
        effects[:, fixed - 1, fixed] = -design.inputs[:, fixed]

        used = 1 + np.flatnonzero(kept)
        whitened = errors[:, [*used, 0]] * np.sqrt(weights)[:, None]
        triangle = np.asarray(np.linalg.qr(whitened, mode="r"))[: len(used)]
        fit = np.zeros((errors.shape[1], 1 + len(used)))
        fit[used, 1:] = np.linalg.inv(triangle[:, :-1])
        fit[0, 0], fit[used, 0] = 1.0, -fit[used, 1:] @ triangle[:, -1]
        return (
            np.hstack([readings, effects]),
            np.pad(variances, ((0, 0), (0, len(fixed)))),
            scores,
            score_variances,
            fit,
        )
