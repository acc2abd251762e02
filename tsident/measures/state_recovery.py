"""How well hidden states are recovered: those smoothed at each fit, and at the truth, against the simulated ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.inference.model import Model
from tsident.measures.moments import Moments, RootMeanSquare, ratio

SIZES = ("rmse", "oracle_rmse", "sd")  # Each series has a root mean square of these over time, and so has the study.
SHARES = ("coverage", "correlation")  # These are averaged.
EXACT = 1e-9  # An error this far below a state's own size is rounding: the state was observed without noise.


@dataclass(frozen=True)
class TrueStates:
    model: Model
    values: Floats  # (count, k)
    paths: Mapping[str, Floats]  # (count, n), by name


def state_scores(model: Model, estimates: Floats, series: Floats, truth: TrueStates, level: float) -> dict[str, Floats]:
    """Columns (count,) for each state that the fitted and the true model both have. A failed fit scores NaN."""
    out: dict[str, Floats] = {}
    z = NormalDist().inv_cdf((1 + level) / 2)
    with np.errstate(all="ignore"):
        means, variances = model.smooth_hidden(series, estimates)
        best, _ = truth.model.smooth_hidden(series, truth.values)
        for j, name in enumerate(model.hidden):
            if name in truth.paths:
                oracle = best[..., truth.model.hidden.index(name)]
                scores = _scores(truth.paths[name], means[..., j], z * np.sqrt(variances[..., j]), oracle)
                out |= {f"state_{measure}.{name}": each for measure, each in scores.items()}
    return out


def _scores(path: Floats, smoothed: Floats, margin: Floats, oracle: Floats) -> dict[str, Floats]:
    """Over the times at which the data say anything of the state."""
    known = np.isfinite(smoothed)

    def average(terms: Floats) -> Floats:
        return ratio(np.where(known, terms, 0.0).sum(axis=1), known.sum(axis=1))

    moves, smoothed_moves = path - average(path)[:, None], smoothed - average(smoothed)[:, None]
    sd, rounding = np.sqrt(average(moves**2)), EXACT * np.sqrt(average(path**2))[:, None]
    errors, oracle_errors = (np.where(np.abs(x - path) < rounding, 0.0, x - path) for x in (smoothed, oracle))
    # A fit that holds the state still has recovered none of its movement.
    smoothed_sd = np.maximum(np.sqrt(average(smoothed_moves**2)), 1e-6 * sd)
    return {
        "rmse": np.sqrt(average(errors**2)),
        "oracle_rmse": np.sqrt(average(oracle_errors**2)),
        "sd": sd,
        "coverage": average(np.where(np.abs(errors) <= margin, 1.0, 0.0)),
        "correlation": average(moves * smoothed_moves) / (np.where(sd > rounding[:, 0], sd, np.nan) * smoothed_sd),
    }


class Recovery:
    """Running sums of the scores of one estimator's chunks."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.tried = 0
        self.shared: set[str] = set()  # The states that the true model has too. No others can be scored.
        self.sizes = {measure: RootMeanSquare(len(names)) for measure in SIZES}
        self.shares = {measure: Moments(len(names)) for measure in SHARES}

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        absent = np.full(len(columns["replication"]), np.nan)
        self.tried += len(absent)
        self.shared |= {name for name in self.names if f"state_rmse.{name}" in columns}

        def scores(measure: str) -> Floats:
            return np.array([columns.get(f"state_{measure}.{name}", absent) for name in self.names])

        for measure, size in self.sizes.items():
            size.add(scores(measure))
        for measure, share in self.shares.items():
            share.add(scores(measure))

    def rows(self) -> list[dict[str, Any]]:
        """Those of `state_recovery.csv`."""
        columns: dict[str, np.ndarray] = {}
        for measure, size in self.sizes.items():
            columns |= {measure: size.value, f"{measure}_mcse": size.error}
        for measure, share in self.shares.items():
            columns |= {measure: share.mean, f"{measure}_mcse": share.mean_error}
        columns["replications"] = self.sizes["rmse"].count
        columns["intervals"] = self.shares["coverage"].count
        columns["failures"] = self.tried - columns["replications"]
        return [
            {"state": name} | {key: values[j].item() for key, values in columns.items()}
            for j, name in enumerate(self.names)
            if name in self.shared
        ]
