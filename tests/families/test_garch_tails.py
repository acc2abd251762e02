"""GARCH with t errors and with the GJR term, against the arch package and the scatter of its own estimates."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from tests.families import reference
from tests.support import ROOT, cli, simulate, within_error, write_config
from tsident import Garch, InputError, estimate
from tsident.families import rebuild
from tsident.families.garch import GarchSpec
from tsident.numerics.derivatives import jacobian
from tsident.validation import validate

BOTH = Garch((1, 1), True, "student_t", True)
TRUTH = np.array([0.1, 0.06, 0.75, 0.16, 6.0, 0.5])


def arch_names(model):
    names = {"mean": "mu", "df": "nu", "omega": "omega"}
    return [names.get(name, f"{name[:-1]}[{name[-1]}]") for name in model.parameters]


def test_heavy_tailed_returns():
    fit = estimate(Garch((1, 1), True, "student_t"), pd.read_csv(ROOT / "tests/cases/returns.csv").iloc[:, -1])
    assert fit.estimates.iloc[0, :3].tolist() == pytest.approx([0.0433, 0.1311, 0.8689], abs=3e-4)
    assert fit.estimates["df"][0] == pytest.approx(3.15, abs=0.005)
    assert fit.loglik[0] == pytest.approx(-873.68, abs=0.02)  # That start is about the sample's mean.


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (Garch((1, 1), True, "normal", True), reference.sp500_returns),
        (Garch((2, 1), True, "student_t"), reference.sp500_returns),
        (
            Garch((1, 1), True, "student_t"),
            lambda: pd.read_csv(ROOT / "tests/cases/returns.csv").iloc[:, -1].to_numpy(),
        ),
        (BOTH, lambda: simulate(BOTH, TRUTH, 3000, 1)[0]),
    ],
)
def test_fits_and_forecasts_agree_with_arch(model, y):
    y, names = y(), arch_names(model)
    fit = estimate(model, y)
    before = np.mean((y - fit.estimates["mean"][0]) ** 2)
    theirs = arch_model(y, p=model.p, o=model.p * model.asymmetric, q=model.q, dist="t" if model.has_df else "normal")
    theirs = theirs.fit(disp="off", backcast=before, tol=1e-10)
    assert fit.loglik[0] == pytest.approx(theirs.loglikelihood, abs=1e-3)
    assert fit.estimates.iloc[0].tolist() == pytest.approx(theirs.params[names].tolist(), abs=5e-4, rel=1e-3)
    if fit.status[0] == "ok":
        assert fit.se.iloc[0].tolist() == pytest.approx(theirs.std_err[names].tolist(), rel=0.02)
    variance = model.predict(y, theirs.params[names].to_numpy()[None], 10)[1][0, -10:]
    assert variance == pytest.approx(theirs.forecast(horizon=10).variance.iloc[-1].to_numpy())


def test_the_information_is_the_mean_curvature():
    """One long series' curvature, by differences of its log-likelihood."""
    n = 300_000
    (y,) = simulate(BOTH, TRUTH, n, 1)
    information = BOTH.information(TRUTH, n)
    sd = np.sqrt(np.diag(information))
    likelihood, first = BOTH.likelihood(y[None]), np.zeros(1, dtype=np.int64)

    def loglik(moves):
        standard = (TRUTH + moves / sd - likelihood.shift) / likelihood.scale
        return likelihood.loglik(BOTH.box(standard), first)

    steps = np.eye(6)
    signs = [(a, b) for a in (1, -1) for b in (1, -1)]
    curvature = -sum(a * b * loglik((a * steps[:, None] + b * steps).reshape(36, 1, 6)) for a, b in signs) / 4
    assert curvature.reshape(6, 6) == pytest.approx(information / np.outer(sd, sd), abs=0.04)


def test_intervals_cover_and_the_posterior_sits_on_the_estimate():
    series = simulate(BOTH, TRUTH, 4000, 150)
    fits = estimate(BOTH, series, search="local")
    assert within_error(((fits.lower < TRUTH) & (fits.upper > TRUTH)).mean(), 0.95, 0.018, z=3)
    posterior = estimate(BOTH, series[0], "mcmc", draws=400)
    assert within_error(posterior.estimates.iloc[0], fits.estimates.iloc[0], fits.se.iloc[0], z=0.7)


def test_the_box_inverts_and_its_jacobian_is_right():
    model = Garch((2, 1), True, "student_t", True)
    box = model.space.constrain(np.random.default_rng(0).uniform(0.1, 1.0, (2, 8)))
    assert model.box(model.values(box)) == pytest.approx(box)
    numerical = np.linalg.slogdet(jacobian(model.values, box)).logabsdet
    assert np.diff(model.log_jacobian(box)) == pytest.approx(np.diff(numerical), abs=1e-5)
    assert rebuild(model.describe()) == model


def test_values_imply_the_structure():
    spec = validate(GarchSpec, {"alpha": [0.1], "gamma": [0.1], "errors": "student_t", "noise": {"student_t": 5}})
    assert spec.structure() == Garch((1, 0), False, "student_t", True)
    assert spec.process({}).values == (1.0, 0.1, 0.1, 5.0)
    assert Garch((1, 1), True, asymmetric=True).embed(BOTH, TRUTH) == pytest.approx(np.delete(TRUTH, 4))
    assert Garch((1, 1), True).embed(BOTH, TRUTH) is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gamma": [-0.2]}, "a fall can turn the variance negative"),
        ({"gamma": [0.3], "beta": [0.8]}, r"gamma1 / 2 is 1\.05"),
        ({"df": 2}, "df must lie between"),
        ({"errors": "student_t"}, "Add `df: 5`"),
        ({"df": 5, "noise": {"student_t": 4}}, "Keep one"),
    ],
)
def test_faults_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        validate(GarchSpec, {"alpha": [0.1], **keys}).process({})


@pytest.mark.usefixtures("here")
def test_a_case_study_has_t_limits_and_says_what_noise_does():
    models = {"t": {"family": "garch", "errors": "student_t"}, "noisy": {"family": "garch", "noise": {"student_t": 4}}}
    data, posterior = {"file": str(ROOT / "tests/cases/returns.csv")}, {"chains": 4, "draws": 100}
    write_config("a.yaml", data=data, replications=4, verdicts=False, posterior=posterior, forecast=2, models=models)
    printed = cli("run", "a.yaml", "--out", "a", "--no-figures", "--workers", 1).output
    assert "`noise` affects only the simulation of noisy" in " ".join(printed.split())
    df = pd.read_csv("a/fit.csv").set_index("parameter").estimate["df"]
    first = pd.read_csv("a/forecast.csv").iloc[0]
    assert (first.upper - first["mean"]) / first.se == pytest.approx(stats.t.ppf(0.975, df) / stats.t.std(df), rel=1e-4)
    assert first.posterior_upper == pytest.approx(first.upper, rel=0.15)
    normality = pd.read_csv("a/diagnostics.csv").query("test == 'jarque_bera'").p_value.tolist()
    assert normality[0] > 0.01 > normality[1]
