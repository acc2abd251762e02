"""What holding parameters costs: a fit's CPU time over that of the free fit of the same series."""

from benchmarks.common import Timing, against, print_table, timed
from tsident import Arfima, Arima, Dlm, Garch, StateSpace, Varma, estimate, simulate
from tsident.inference.model import Model

AT_MOST = 3
SERIES, ROUNDS = 400, 3
STEP = [{"name": "step", "at": "50%"}]
NOISY = StateSpace(shocks={"w": "q", "v": "r"}, states={"x": "c * x[-1] + w"}, observed={"y": "x + v"})
# A model, its true values, and the parameters to hold there.
CASES: list[tuple[Model, list[float], list[str]]] = [
    (Arima((4, 0, 0), fit_mean=True), [0.4, 0, 0, 0.2, 1, 2], ["ar2", "ar3"]),
    (Arima((2, 0, 1)), [0.2, 0.3, 0.2, 1], ["ma1"]),
    (Arima((2, 0, 2)), [0.5, -0.3, 0.4, 0.2, 1], ["ar2", "ma1"]),
    (Arima((1, 0, 1), fit_mean=True), [0.5, -0.3, 10, 4], ["sigma2"]),
    (Arima((1, 0, 1), fit_mean=True), [0.5, 0.3, 10, 4], ["mean"]),
    (Arima((1, 0, 0), fit_mean=True, interventions=STEP, trend=True), [0.4, 1, 0.1, 0, 1], ["trend"]),
    (Dlm(level="none", ar_order=1), [1, 1, 0.7], ["sigma2_obs"]),
    (NOISY, [0.7, 1, 1], ["r"]),
    (Garch((1, 1)), [0.2, 0.2, 0.6], ["beta1"]),
    (Arfima((1, 0)), [0.3, 0.3, 1], ["d"]),
    (Varma(2, (1, 0)), [0.5, 0.2, 0, 0.4, 1, 0.3, 1], ["ar1_21"]),
]


def row(model: Model, values: list[float], held: list[str]) -> list[object]:
    truth = dict(zip(model.parameters, values, strict=True))
    series, fixed = simulate(model, truth, 200, SERIES), {name: truth[name] for name in held}
    samples: dict[bool, list[float]] = {False: [], True: []}
    for _ in range(1 + ROUNDS):  # The first warms up.
        for holds, seconds in samples.items():
            seconds += timed(lambda holds=holds: estimate(model, series, fixed=fixed if holds else None), 1).samples
    free, holding = (Timing(seconds[1:]).per(SERIES) for seconds in samples.values())
    return [model.label, ", ".join(held), free, against(holding.over(free), AT_MOST, at_least=False)]


def main() -> None:
    print_table("Holding parameters, n = 200", ["model", "held", "free fit", "held / free"], [row(*c) for c in CASES])
