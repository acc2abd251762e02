"""Dynamic linear models: the seat belt likelihood and fit against statsmodels, and the two case studies whole."""

import tempfile
import warnings

import numpy as np
from statsmodels.tsa.statespace.structural import UnobservedComponents

import tsident
from benchmarks.common import ROOT, TSIDENT, against, print_table, timed, timed_command
from tsident.arrays import Floats
from tsident.families.dlm import Dlm
from tsident.families.process import Process
from tsident.reading.datasets import load_dataset

BATCH = 1024  # Parameter vectors scored in one call.
FITS, PEER_FITS = 200, 4
CASE_STUDY_SECONDS = 120
SEASON = {"period": 12, "form": "trigonometric"}


def peer(y: Floats, inputs: Floats | None, exact: bool) -> UnobservedComponents:
    """The same model in statsmodels. It keeps a twelfth seasonal state, which the data never see."""
    season = [{"period": 12, "harmonics": 6}]
    return UnobservedComponents(
        y, "llevel", freq_seasonal=season, exog=inputs, mle_regression=False, use_exact_diffuse=exact
    )


def likelihood_row(name: str, model: Dlm, y: Floats, inputs: Floats | None) -> list[object]:
    points = np.array([0.0034, 0.0009, 5e-7]) * np.random.default_rng(0).uniform(0.5, 2, (BATCH, 3))
    likelihood, rows = model.likelihood(y[None]), np.zeros(BATCH, dtype=np.int64)

    def score() -> Floats:
        return likelihood.loglik(model.box(points / likelihood.scale[0, :3])[None], rows)[0]

    # The two define the diffuse terms' constants differently, so it is differences that must agree.
    exact, quick = peer(y, inputs, exact=True), peer(y, inputs, exact=False)
    difference = np.ptp(score()[:20] - [exact.loglike(point) for point in points[:20]])
    ours = timed(lambda: [score() for _ in range(10)]).per(10 * BATCH)
    theirs = timed(lambda: [quick.loglike(point) for point in points[:200]]).per(200)
    return [name, ours, theirs, against(theirs.median / ours.median, 20), f"{difference:.0e}"]


def fit_row(name: str, model: Dlm, y: Floats, inputs: Floats | None) -> list[object]:
    truth = tuple(tsident.estimate(model, y).estimates.iloc[0])
    series = Process(model, truth).series(1, len(y), range(FITS))
    ours = timed(lambda: tsident.estimate(model, series), 3).per(FITS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = timed(lambda: [peer(each, inputs, False).fit(disp=False) for each in series[:PEER_FITS]], 3)
    return [name, ours, theirs.per(PEER_FITS), f"{theirs.per(PEER_FITS).median / ours.median:,.0f}"]


def case_study_row(name: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        run = [*TSIDENT, "run", ROOT / f"configs/{name}.yaml", "--workers", 2, "--out", f"{folder}/{name}"]
        timing = timed_command(run)
    return [f"configs/{name}.yaml", against(timing.median, CASE_STUDY_SECONDS, at_least=False)]


def main() -> None:
    data = load_dataset("seatbelts")
    y, petrol = np.log(data.values), np.log(data.other("petrol_price"))
    full = Dlm(
        seasonal=SEASON,
        regressors=[{"name": "petrol_price", "values": petrol}],
        interventions=[{"name": "law", "at": 170}],
    )
    cases = [
        ("level and seasonal", Dlm(seasonal=SEASON), y, None),
        ("with petrol price and law", full, y, np.column_stack([petrol, np.arange(len(y)) >= 169])),
    ]
    print_table(
        f"The seat belt likelihood, n = 192: CPU time for each of {BATCH:,} parameter vectors",
        ["Model", "tsident", "statsmodels", "Times as fast", "Disagreement"],
        [likelihood_row(*case) for case in cases],
    )
    print_table(
        "A seat belt fit with standard errors: CPU time for each simulated series",
        ["Model", "tsident, global search", "statsmodels, one start", "Times as fast"],
        [fit_row(*case) for case in cases],
    )
    tsident.sample(full, y, chains=8)  # So that no study pays for compiling the sampler.
    print_table(
        "Case studies on two workers, with MCMC, 2,000 refits and figures",
        ["Study", "Wall-clock seconds"],
        [case_study_row(name) for name in ("seatbelts", "airline")],
    )


if __name__ == "__main__":
    main()
