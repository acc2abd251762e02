"""Well-identified models at large n: bias, coverage and scatter are what theory says, within Monte Carlo error."""

import numpy as np
import pytest

from tests.support import simulate, within_error
from tsident import Arfima, Garch, Varma, estimate

AR, MA, COV = (0.5, 0.1, 0.4, 0.5), (0.4, -0.2, 0.1, 0.3), (1.0, 0.3, 1.0)
LOCAL = {"search": "local"}  # Where the maximum is unique, restarts only cost time.


@pytest.mark.parametrize(
    ("model", "values", "n", "count", "method", "options"),
    [
        (Garch(fit_mean=True), (0.1, 0.15, 0.75, 1.0), 20_000, 400, "exact_ml", LOCAL),
        (Garch((2, 0)), (1.0, 0.3, 0.2), 5000, 400, "exact_ml", {}),
        (Arfima(), (0.3, 2.0), 2000, 500, "exact_ml", {}),
        (Arfima(), (-0.3, 2.0), 5000, 500, "whittle", {}),
        (Arfima((1, 0), True), (0.2, -0.5, 1.0, 2.0), 1500, 150, "exact_ml", LOCAL),
        (Arfima((0, 1)), (0.2, 0.5, 2.0), 5000, 300, "whittle", {}),
        (Varma(2, (1, 1)), AR + MA + COV, 2000, 400, "exact_ml", LOCAL),
        (Varma(2, (1, 0), True), (*AR, 1.0, -1.0, *COV), 4000, 400, "least_squares", {}),
        (Varma(2, (1, 0), True), (*AR, 1.0, -1.0, *COV), 4000, 400, "yule_walker", {}),
    ],
    ids=lambda value: getattr(value, "label", None),
)
def test_estimates_are_centred_efficient_and_covered(model, values, n, count, method, options):
    values = np.array(values)
    fits = estimate(model, simulate(model, values, n, count), method, **options)
    bound = np.sqrt(np.diag(np.linalg.inv(model.information(values, n))))
    assert (fits.status == "ok").all()
    assert within_error(fits.estimates.mean(), values, fits.estimates.sem())
    assert within_error(fits.estimates.std() / bound, 1.0, 1 / np.sqrt(2 * count))
    assert within_error(((fits.lower <= values) & (values <= fits.upper)).mean(), 0.95, np.sqrt(0.95 * 0.05 / count))


def test_the_bound_for_fractional_noise_tends_to_the_textbook_one():
    n = 10**9
    assert n * np.linalg.inv(Arfima().information(np.array([0.3, 2.0]), n))[0, 0] == pytest.approx(6 / np.pi**2)


def test_least_squares_has_the_bias_of_popes_formula():
    """For a VAR(1) with a fitted mean (Nicholls and Pope 1988)."""
    model, n, count = Varma(2, (1, 0), True), 200, 4000
    ar, cov, one = np.reshape(AR, (2, 2)), np.array([[1.0, 0.3], [0.3, 1.0]]), np.eye(2)
    variance = np.linalg.solve(np.eye(4) - np.kron(ar, ar), cov.ravel()).reshape(2, 2)
    terms = np.linalg.inv(one - ar.T) + ar.T @ np.linalg.inv(one - ar.T @ ar.T)
    terms += sum(root * np.linalg.inv(one - root * ar.T) for root in np.linalg.eigvals(ar))
    bias = -cov @ terms @ np.linalg.inv(variance) / n
    found = estimate(model, simulate(model, (*AR, 0, 0, *COV), n, count), "least_squares").estimates.iloc[:, :4]
    assert within_error(found.mean(), (ar + bias).ravel(), found.sem())
    assert not within_error(found.mean(), AR, found.sem())
