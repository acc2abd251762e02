import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from tests.references import autocovariances
from tsident import Arima
from tsident.families.process import Process
from tsident.measures import density
from tsident.measures.estimand import Estimand
from tsident.measures.performance import performance
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory, n_needed
from tsident.report.numbers import with_error


def tally_of(truth):
    """For a model whose one parameter is sigma2."""
    return Tally(Estimand(Arima(), Process(Arima(), (truth,))))


@given(st.integers(1, 90), st.sampled_from([(0.0, 1.0), (1e9, 1.0), (0.0, 1e-8)]))
def test_measures_follow_morris_white_and_crowther_in_any_chunks_and_units(size, units):
    (truth, scale), generator = units, np.random.default_rng(1)
    error, se = scale * generator.normal(0.3, 1, 90), scale * generator.uniform(0.8, 1.2, 90)
    x, status = truth + error, np.resize([0, 0, 1, 2, 3], 90)
    se[::7] = np.nan
    columns = {"estimate": x, "se": se, "lower": x - 2 * se, "upper": x + 2 * se}
    columns = {f"{kind}.sigma2": column for kind, column in columns.items()}
    columns |= {"status": status, "message": np.full(90, ""), "local_gap": se * np.nan, "second_gap": se * np.nan}
    columns["replication"] = np.arange(90)
    tally = tally_of(truth)
    for start in range(0, 90, size):
        tally.add({name: column[start : start + size] for name, column in columns.items()})
    (row,) = performance(tally, np.array([scale]), None)

    error, se = (x - truth)[status < 3], se[status < 3]
    sd, covered = error.std(ddof=1), (np.abs(error) <= 2 * se)[np.isfinite(se)]
    expected = {
        "replications": 90,
        "failures": 18,
        "bias": error.mean(),
        "bias_mcse": stats.sem(error),
        "sd": sd,
        "sd_mcse": sd / 2 * np.sqrt(2 / 71 + stats.kurtosis(error, bias=False) / 72),
        "mse": np.mean(error**2),
        "mse_mcse": stats.sem(error**2),
        "model_se": np.sqrt(np.nanmean(se**2)),
        "coverage": covered.mean(),
        "coverage_mcse": np.sqrt(covered.var() / len(covered)),
        "efficiency": (scale / sd) ** 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("model", "n", "missing", "tolerance"),
    [
        (Arima((1, 0, 1), (0, 0, 1, 12), True), 130, 0.0, 1e-6),
        (Arima((1, 0, 1), (0, 0, 1, 12), True), 900, 0.0, 1e-6),
        (Arima((1, 0, 2), fit_mean=True), 300, 0.0, 1e-6),
        (Arima((1, 0, 1), (0, 0, 1, 4), True), 1200, 0.3, 0.04),  # One pattern of gaps differs from the average.
    ],
)
def test_the_information_is_that_of_the_dense_gaussian(model, n, missing, tolerance):
    values = np.array([-0.2, 0.6, -0.25, 1.0, 2.0])
    seen = np.random.default_rng(2).permutation(n) >= missing * n

    def covariance(at):
        return at[-1] * linalg.toeplitz(autocovariances(*model.polynomials(at), n))[np.ix_(seen, seen)]

    inverse = np.linalg.inv(covariance(values))
    slopes = [inverse @ (covariance(values + h) - covariance(values - h)) / 2e-5 for h in 1e-5 * np.eye(5)]
    information = np.array([[np.sum(a * b.T) / 2 for a in slopes] for b in slopes])
    information[3, 3] = inverse.sum()
    exact = np.sqrt(np.diag(np.linalg.inv(information)))
    assert Theory.at(model, values, n, missing).sd == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize("n", [40, 1000, 100_000])
def test_the_bound_for_a_mean_is_exact(n):
    exact = (2.0 / (1 - 0.97**2 + (n - 1) * 0.03**2)) ** 0.5
    assert Theory.at(Arima((1, 0, 0), fit_mean=True), np.array([0.97, 5.0, 2.0]), n).sd[1] == pytest.approx(exact)


def test_the_thesis_ridge():
    theory = Theory.at(Arima((2, 0, 1)), np.array([0.2, 0.3, 0.2, 1.0]), 200)
    assert theory.correlation[[0, 0, 1], [1, 2, 2]] == pytest.approx([-0.9065, -0.9764, 0.9006], abs=1e-4)
    assert not theory.singular


@given(st.floats(-0.95, 0.95), st.floats(-0.9, 0.9))
def test_a_common_factor_makes_the_information_singular(common, other):
    values = np.array([common + other, -common * other, -common, 1.0])
    theory = Theory.at(Arima((2, 0, 1)), values, 500)
    assert theory.singular
    assert np.isinf(theory.sd[2])
    assert theory.sd[3] == pytest.approx(np.sqrt(2 / 500), rel=0.01)  # The end effect is about one observation's.


@pytest.mark.parametrize("common", [0.0, 0.5, -0.95])
def test_a_common_seasonal_factor_does_too(common):
    model = Arima((0, 0, 1), (1, 0, 1, 12))
    assert Theory.at(model, np.array([-0.9, common, -common, 1.0]), 200).singular
    assert not Theory.at(model, np.array([-0.9, common, 0.01 - common, 1.0]), 200).singular


@given(st.floats(-0.95, 0.95), st.floats(0.002, 0.05))
def test_the_n_needed_for_ar1_has_a_closed_form(ar, sd):
    model = Arima((1, 0, 0))
    needed = n_needed(model, Theory.at(model, np.array([ar, 1.0]), 100), {0: sd})[0]
    first = 2 * ar**2 / (1 - ar**2) ** 2  # The first value's information, of which sigma2 takes a share 1 / n.
    sizes = np.arange(4, 300_000)
    information = (sizes - 1) / (1 - ar**2) + first * (1 - 1 / sizes)
    assert needed == pytest.approx(sizes[np.argmax(information >= sd**-2)], abs=1)


def test_the_contour_and_the_ellipse_hold_95_percent():
    from matplotlib.path import Path

    covariance = np.array([[1.0, -0.97], [-0.97, 1.0]])
    points = np.random.default_rng(4).multivariate_normal([0, 0], covariance, 20_000)
    ellipse = density.ellipse(np.zeros(2), covariance)
    assert np.einsum("ij,ij->i", ellipse @ np.linalg.inv(covariance), ellipse) == pytest.approx(stats.chi2(2).ppf(0.95))
    line = density.contour(points)
    loops = [part[~np.isnan(part[:, 0])] for part in np.split(line, np.flatnonzero(np.isnan(line[:, 0])))]
    inside = sum(Path(loop).contains_points(points).astype(int) for loop in loops if len(loop) > 2) % 2
    assert inside.mean() == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize(
    ("value", "error", "shown"), [(0.012345, 0.0023, "0.012"), (-0.0001, 0.0046, "0.000"), (123.456, 4.1, "123")]
)
def test_a_figure_is_rounded_to_what_its_error_supports(value, error, shown):
    assert with_error(value, error).split()[0] == shown


def test_the_error_of_an_sd_is_its_scatter_over_studies_with_heavy_tails():
    """Laplace estimates have a kurtosis of 6, so Table 6's error would be 0.63 of the right one."""
    rows = []
    for x in np.random.default_rng(3).laplace(size=(400, 500)):
        columns = {"estimate.sigma2": x, "status": np.zeros(500, int), "message": np.full(500, "")}
        tally = tally_of(0.0)
        tally.add(columns | {"local_gap": x * np.nan, "second_gap": x * np.nan, "replication": np.arange(500)})
        rows += performance(tally, np.ones(1), None)
    for name in ("sd", "efficiency"):
        claimed = np.sqrt(np.mean([row[f"{name}_mcse"] ** 2 for row in rows]))
        assert claimed / np.std([row[name] for row in rows]) == pytest.approx(1, abs=4 / np.sqrt(2 * 400))


@pytest.mark.parametrize("ma", [0.2, -0.45])
def test_knowing_a_parameter_is_dropping_it_from_the_information(ma):
    theory = Theory.at(Arima((1, 0, 1)), np.array([0.5, ma, 1.0]), 300)
    rest = np.linalg.inv(theory.information[np.ix_([0, 2], [0, 2])])
    assert theory.sd_knowing[1, [0, 2]] == pytest.approx(np.sqrt(np.diag(rest)))
