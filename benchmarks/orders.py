"""Global fits away from the thesis's models (larger orders, gaps, one series a call), against R's one climb."""

from dataclasses import dataclass

import numpy as np

from benchmarks.common import Timing, against, print_table, timed
from benchmarks.thesis import r_arima
from tsident import Arima, estimate
from tsident.families.process import Process

SEED = 17
ROUNDS = 5
R_SERIES = 40  # In each round.
BELOW = 0.01  # A shortfall in log-likelihood that counts.


@dataclass(frozen=True)
class Work:
    label: str
    model: Arima
    coefficients: tuple[float, ...]
    target: float  # Times as fast as R.
    n: int = 200
    missing: float = 0.0
    count: int = 1000
    batched: bool = True

    def series(self) -> np.ndarray:
        process = Process(self.model, (*self.coefficients, 1.0), missing=self.missing)
        return process.series(SEED, self.n, range(self.count))

    def fit(self, series: np.ndarray) -> np.ndarray:
        """The log-likelihoods."""
        if self.batched:
            return estimate(self.model, series).loglik
        return np.concatenate([estimate(self.model, y).loglik for y in series])


ARMA21, THESIS_VALUES = Arima((2, 0, 1)), (0.2, 0.3, 0.2)
AIRLINE, AIRLINE_VALUES = Arima((0, 0, 1), (0, 0, 1, 12)), (-0.4, -0.56)
WORKS = (
    Work("AR(2)", Arima((2, 0, 0)), (0.2, 0.3), 150),
    Work("ARMA(2,1)", ARMA21, THESIS_VALUES, 60),
    Work("ARMA(2,1), 5% missing", ARMA21, THESIS_VALUES, 15, missing=0.05),
    Work("ARMA(2,2)", Arima((2, 0, 2)), (0.5, -0.3, 0.4, 0.2), 15),
    Work("ARMA(3,3)", Arima((3, 0, 3)), (0.5, -0.3, 0.2, 0.4, 0.2, 0.3), 6, count=200),
    Work("MA(4)", Arima((0, 0, 4)), (0.4, 0.2, 0.3, 0.2), 15),
    Work("The airline model's MA part", AIRLINE, AIRLINE_VALUES, 40, n=131),
    Work("The same, 5% missing", AIRLINE, AIRLINE_VALUES, 10, n=131, missing=0.05),
    Work("ARMA(2,1), one series a call", ARMA21, THESIS_VALUES, 1.5, count=200, batched=False),
)


def compare(work: Work) -> list[object]:
    """The two take turns, so that a busy moment slows them alike: tsident on all the series, R on the next block."""
    series = work.series()
    loglik = work.fit(series)
    ours, theirs, gaps = [], [], []
    for block in np.arange(ROUNDS * R_SERIES).reshape(ROUNDS, R_SERIES):
        ours.append(timed(lambda: work.fit(series), 1).median / len(series))
        seconds, their_loglik = r_arima(work.model, series[block])
        theirs.append(seconds / len(block))
        gaps.extend(loglik[block] - their_loglik)
    speed = against(Timing(theirs).over(Timing(ours)), work.target)
    lower = [f"{np.mean(sign * np.array(gaps) > BELOW):.1%}" for sign in (-1, 1)]
    return [work.label, work.n, Timing(ours), Timing(theirs), speed, *lower]


def main() -> None:
    header = ["work", "n", "tsident", "R arima", "times as fast", "tsident lower", "R lower"]
    print_table("Global fits against R's one climb", header, [compare(work) for work in WORKS])
