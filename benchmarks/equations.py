"""Models written as equations: speed against statsmodels, no compiling, time against n, and the search's misses."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
from numba.core import event
from statsmodels.tsa.statespace.structural import UnobservedComponents

from benchmarks.common import ROOT, Timing, against, print_table, timed
from benchmarks.misses import MISS, RANDOM_STARTS, SEED
from tsident import Dlm, StateSpace, estimate
from tsident.arrays import Floats
from tsident.families.process import Process
from tsident.inference.climbing import climb
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, whole_values
from tsident.study.config.loading import load_study

NOISY = StateSpace(shocks={"w": "q", "v": "r"}, states={"x": "c * x[-1] + w"}, observed={"y": "x + v"})
TRUTH = Process(NOISY, (0.7, 1.0, 1.0))
FITS, PEER_FITS = 1000, 20
TIMES_AS_FAST = 25
# Series for each model of each config. The sweep has twenty models, and a fit to the casualties takes most of a second.
COUNTS = {"gompertz": 25, "irregular": 200, "factor": 100, "casualties": 16}


def speed() -> None:
    series = TRUTH.series(1, 100, range(FITS))

    def peer() -> None:
        for y in series[:PEER_FITS]:
            _ = UnobservedComponents(y, irregular=True, autoregressive=1).fit(disp=False).bse

    with warnings.catch_warnings(action="ignore"):
        theirs = timed(peer, 3).per(PEER_FITS)
    rows: list[list[object]] = [["statsmodels, one climb", theirs, "1"]]
    for name, model in (("Equations", NOISY), ("The DLM family", Dlm(level="none", ar_order=1))):
        estimate(model, series[:2])
        ours = timed(lambda model=model: estimate(model, series), 3).per(FITS)
        rows.append([f"{name}, global search", ours, against(theirs.median / ours.median, TIMES_AS_FAST)])
    print_table("AR(1) with noise, n = 100: CPU time for a fit with standard errors", ["", "Time", "Speed"], rows)


def second_model() -> None:
    with event.install_recorder("numba:compile") as compilations:
        began = time.process_time()
        other = StateSpace(
            shocks={"w": "q * dt", "u": "s", "v": "r"},
            states={"level": "level[-1] + w", "x": "c * x[-1] + u"},
            observed={"a": "level + v", "b": "g * level + x"},
            diffuse="level",
            times={"exponential": 1},
        )
        estimate(other, np.random.default_rng(0).normal(size=(100, 2)).cumsum(axis=0))
        seconds = Timing([time.process_time() - began])
    print_table("A second model's first fit", ["Compilations", "CPU time"], [[len(compilations.buffer) // 2, seconds]])


def lengths() -> None:
    rows = []
    for n in (100, 1000, 10_000, 100_000):
        count = max(16, 100_000 // n)
        series = TRUTH.series(1, n, range(count))
        rows.append([f"{n:,}", timed(lambda series=series: estimate(NOISY, series), 1).per(count * n)])
    print_table("AR(1) with noise: a global fit's CPU time for each observation", ["n", "Time"], rows)


def gallery_series(config: str) -> Iterator[tuple[str, Model, Floats]]:
    """Each model's name in the config, its structure, and fresh series at its least n."""
    study = load_study(ROOT / f"configs/{config}.yaml")
    for declared in study.models:
        model, process = declared.structure, declared.process
        if study.case:
            fitted = estimate(base_of(model), study.case.values).estimates.iloc[0].to_numpy()
            process = Process(base_of(model), tuple(whole_values(model, fitted)))
        yield declared.key, model, process.series(SEED, min(study.sizes), range(COUNTS[config]))


def best_of_random_starts(model: Model, series: Floats) -> Floats:
    """The starts are in the data's units, and owe nothing to the sizes that the search works out."""
    likelihood, generator, count = model.likelihood(series), np.random.default_rng(SEED), len(series)
    searched, spread = likelihood.start().shape[1], np.diff(series, axis=1).var()
    limits = dict(zip(base_of(model).parameters, base_of(model).limits, strict=True))
    values = np.empty((RANDOM_STARTS, count, searched))
    for j, name in enumerate(model.parameters[:searched]):
        if limits[name].is_interval:
            values[..., j] = generator.uniform(*limits[name].edges, values.shape[:2])
        elif limits[name].is_half_line:
            values[..., j] = spread * 10 ** generator.uniform(-3, 0.5, values.shape[:2])
        else:
            values[..., j] = generator.normal(0, 1.5, values.shape[:2])
    box = likelihood.box((values - likelihood.shift[:, :searched]) / likelihood.scale[:, :searched])
    with np.errstate(all="ignore"):
        starts = likelihood.space.release(np.concatenate(box))
        heights = climb(likelihood, starts, np.tile(np.arange(count), RANDOM_STARTS)).values
    return np.nanmax(heights.reshape(RANDOM_STARTS, count), axis=0) * likelihood.size + likelihood.offset


def rescaled_heights(model: Model, series: Floats, unit: float) -> Floats:
    """The maxima for the series times `unit`, with what the change of units adds taken off again."""
    counted = series[0].size - base_of(model).written.diffuse
    return estimate(model, series * unit).loglik + counted * np.log(unit)


def misses(*configs: str) -> None:
    totals: dict[str, Floats] = {}
    for config in configs or COUNTS:
        for key, model, series in gallery_series(config):
            found = estimate(model, series).loglik
            shortfall = best_of_random_starts(model, series) - found
            moved = [np.abs(rescaled_heights(model, series, unit) - found) for unit in (1e6, 1e-6)]
            counts = [len(series), *[np.sum(~(each <= MISS)) for each in (shortfall, *moved)]]
            totals[f"{config}: {key}"] = totals.get(f"{config}: {key}", 0) + np.array(counts)
    header = ["model", "series", "missed", "differ at × 1e6", "differ at × 1e-6"]
    rows = [[name, *counts] for name, counts in totals.items()]
    print_table(f"The global search against {RANDOM_STARTS} random starts", header, rows)


def main() -> None:
    speed()
    second_model()
    lengths()
    misses()
