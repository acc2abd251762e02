"""tsident against the oracles, on the first generated models. `python -m benchmarks.verdicts` runs 500 others."""

from functools import cache

import pytest
from scipy.stats import binom

from tests.generated.checker import check
from tests.generated.generator import generate

FIRST = [generate(seed) for seed in range(50)]
SEEDS = [case.seed for case in FIRST if case.linear][:22] + [case.seed for case in FIRST if not case.linear][:3]
SERIES = {True: 4, False: 2}  # For a linear model, and for another.


@cache
def outcome(seed):
    return check(FIRST[seed], SERIES[FIRST[seed].linear])


@pytest.mark.parametrize("seed", SEEDS, ids=lambda seed: "-".join([str(seed), *FIRST[seed].parts]))
def test_the_verdict_is_right_and_its_cures_work(seed):
    assert not outcome(seed).faults, outcome(seed).said


@pytest.mark.parametrize(
    ("seed", "part"),
    [
        (834, "polynomial"),
        (1802, "frequency_and_phase"),
        (2620, "polynomial"),
        (100404, "shifted_decay"),
        (200016, "vanishing_harmonic"),
        (200189, "two_ar1"),
    ],
)
def test_the_hardest_models_that_were_found(seed, part):
    case = generate(seed)
    assert part in case.parts and not check(case, 2).faults


def test_few_fits_are_below_the_truth():
    """No more than a failure rate of 1% would give in 999 runs of 1,000."""
    fits = sum(outcome(seed).fits for seed in SEEDS)
    assert fits, "No verdict gave `search_failures`."
    assert sum(outcome(seed).failed_searches for seed in SEEDS) <= binom.ppf(0.999, fits, 0.01)
