"""The n that a goal needs, found by simulation.

The Cramér-Rao bound can be far too hopeful: near a unit root it is small at any n, while the estimates are badly
biased. So fit simulated series at trial lengths, and close in on the one from which the goal is met.

A goal is a function of the fits at one n. It gives a `Shortfall`, which is positive while more data are needed. Each
trial draws more series only until its shortfall is precise, or its sign is beyond doubt.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tsident.errors import KeyedError
from tsident.measures import signs
from tsident.measures.estimand import Estimand
from tsident.measures.moments import share_error
from tsident.measures.rejections import Rejections
from tsident.measures.search_failures import SearchedTally
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.study.chunks import OVERHEAD, Source, fit_cost, split
from tsident.study.config.schema import MAX_OBSERVATIONS
from tsident.study.jobs import EstimateJob

FIRST_SERIES, MOST_SERIES = 125, 8000  # At one n. Their number doubles while it is too few.
BEYOND_DOUBT = 3.0  # Monte Carlo errors.
RMSE_PRECISION = 0.025  # The n needed goes as the RMSE squared, so this is 10% of n at two errors.
POWER_PRECISION = 0.04  # Of log n.
SERIES_FOR_SIGNS = 4000  # By `identified_goal`'s reckoning, these give n to about 10%.
DEAREST = 5  # What a user's own test counts for, in fits. Its true cost is unknown, and it was asked for.
NARROW = 1.25  # Trials on both sides of the goal this close leave interpolation within a few percent.
LONGEST_STEP = 8.0  # From one trial's n to the next.


class OutOfReach(Exception):
    """No n was found. The message says why, as the end of a sentence."""


class OverBudget(OutOfReach):
    """The search stopped early. `known` is what its trials had shown of n, such as "over 200"."""

    def __init__(self, known: str = "unknown") -> None:
        super().__init__("the simulation's budget ran out")
        self.known = known


@dataclass(frozen=True)
class Shortfall:
    size: float  # Roughly the logarithm of the factor by which n must grow.
    error: float  # Its Monte Carlo error.
    precise: bool

    @property
    def settled(self) -> bool:
        return self.precise or abs(self.size) > BEYOND_DOUBT * self.error


Goal = Callable[[Theory, Tally], Shortfall]
HOPELESS = Shortfall(math.log(2), 0.0, True)  # At this n, that is: so try twice as many.


def rmse_goal(j: int, target: float) -> Goal:
    def shortfall(_: Theory, fits: Tally) -> Shortfall:
        if fits.errors.count[j] < (1 - signs.MAX_SHARE) * fits.tried:
            return HOPELESS
        error = fits.rmse_relative_error[j]
        return Shortfall(2 * math.log(max(fits.rmse[j] / target, 1e-9)), 2 * error, error <= RMSE_PRECISION)

    return shortfall


def power_goal(test: str, power: float) -> Goal:
    """A test's power is about that of a normal statistic whose mean grows as the square root of n."""

    def shortfall(_: Theory, fits: Tally) -> Shortfall:
        assert fits.tests
        tested, level = fits.tests.tested[test], fits.tests.level
        if tested < fits.tried / 2:
            return HOPELESS
        share = (fits.tests.rejected[test] + 0.5) / (tested + 1)  # Never quite 0 or 1.
        shift = max(shift_for_power(share, level), 0.1)
        error = 2 * float(share_error(share, tested)) / NormalDist().pdf(NormalDist().inv_cdf(share)) / shift
        return Shortfall(2 * math.log(shift_for_power(power, level) / shift), error, error <= POWER_PRECISION)

    return shortfall


def shift_for_power(power: float, level: float) -> float:
    """How many standard errors from its null a normal estimate must lie, for a two-sided test to have this power."""
    return NormalDist().inv_cdf(power) + NormalDist().inv_cdf((1 + level) / 2)


def identified_goal(theory: Theory, fits: Tally) -> Shortfall:
    """The worst sign's distance from its limit. At 1,000 series, a doubling of n is worth some three errors."""
    if not fits.used or (not theory.exists and theory.on_boundary) or theory.singular:
        return HOPELESS
    error = math.log(2) / 3 * math.sqrt(1000 / fits.tried)
    excess = max(sign.excess for sign in signs.model_signs(theory, fits))
    return Shortfall(excess * error, error, precise=fits.tried >= SERIES_FOR_SIGNS)


class Trials:
    """One estimator's fits at every n tried so far. Its goals share them, and one budget."""

    def __init__(self, source: Source, job: EstimateJob, nulls: Mapping[str, float], budget: float) -> None:
        """The source's process and the job's model are not yet placed at a length."""
        assert source.process
        # At another length, a case study's gaps can only be copied as a share.
        self._process = replace(source.process, missing=source.missing_share)
        self._seed, self._usual_n, self._job, self._nulls = source.seed, source.n, job, nulls
        self._tried: dict[int, tuple[Theory, SearchedTally]] = {}
        self.budget = budget

    def test_names(self) -> list[str]:
        """Those that the estimator makes. Only a trial shows which p-values a user's function returns."""
        self._shortfall(lambda *_: HOPELESS, self._usual_n)
        tests = self._tried[self._usual_n][1].tests
        return list(tests.tested) if tests else []

    def least_n(self, goal: Goal, guess: int) -> int:
        """The n from which the goal is met, searched for from `guess`. Raises `OutOfReach`."""
        floor = self._job.estimator.needs(self._job.model)
        n = self._near(max(guess, floor))
        short: tuple[int, float] | None = None  # The largest n that falls short, with its shortfall,
        enough: tuple[int, float] | None = None  # and the least that does not.
        while True:
            try:
                shortfall = self._shortfall(goal, n)
            except OverBudget:
                raise OverBudget(_bracket(short, enough)) from None
            if shortfall.size > 0:
                short = n, shortfall.size
            else:
                enough = n, shortfall.size
            if short and enough:
                crossing = _between(short, enough)
                if enough[0] <= max(NARROW * short[0], short[0] + 1):
                    return _rounded(crossing, enough[0])
                n = _well_inside(crossing, short[0], enough[0])
            elif enough and n == floor:
                return n
            else:
                n = _stepped(n, shortfall.size, floor)

    def _near(self, n: int) -> int:
        """An n that another goal has tried, if one is close."""
        nearest = min(self._tried, key=lambda tried: abs(math.log(tried / n)), default=n)
        return nearest if 1 / NARROW < nearest / n < NARROW else n

    def _shortfall(self, goal: Goal, n: int) -> Shortfall:
        process, model = self._process.for_length(n), self._job.model.for_length(n)
        source, job = Source(self._seed, n, process), replace(self._job, model=model)
        if n not in self._tried:
            if not self._allows(source, job):
                return HOPELESS
            fits = SearchedTally(Estimand(model, process), Rejections(self._nulls, job.level))
            if not self._extend(source, job, fits, FIRST_SERIES):
                raise OverBudget
            if not fits.tried:
                raise OutOfReach(f"at n = {n:,}, tsident's search failed on every series")
            self._tried[n] = fits.estimand.theory(n, process.missing), fits
        theory, fits = self._tried[n]
        while not goal(theory, fits).settled and fits.tried < MOST_SERIES:
            if not self._extend(source, job, fits, fits.tried, share=0.25):
                break
        return goal(theory, fits)

    def _allows(self, source: Source, job: EstimateJob) -> bool:
        """False where the model needs a longer series, as for a late intervention. Raises if it allows none so long."""
        assert source.process
        if source.n > MAX_OBSERVATIONS:
            raise OutOfReach(f"it takes over {MAX_OBSERVATIONS:,} values, the longest that can be simulated")
        try:
            job.model.check_length(source.n)
            source.process.check_length(source.n)
        except KeyedError as error:
            if source.n > self._usual_n:
                raise OutOfReach(f"at n = {source.n:,}, {str(error).partition('. ')[0]}") from None
            return False
        return True

    def _extend(self, source: Source, job: EstimateJob, fits: SearchedTally, count: int, share: float = 1.0) -> bool:
        """Fit `count` more series, unless that would take more than this share of the budget that is left."""
        cost = count * (source.n + OVERHEAD) * fit_cost(source, job.model) * min(job.cost, DEAREST)
        if cost > share * self.budget:
            return False
        self.budget -= cost
        done = fits.tried + fits.search_failures
        for chunk in split(source, job, done + count, first=done):
            fits.add(chunk.compute())
        return True


def _stepped(n: int, shortfall: float, floor: int) -> int:
    """Towards the goal and a little past it, so that the next trial is likely to be on its other side."""
    step = min(abs(shortfall) + math.log(NARROW) / 2, math.log(LONGEST_STEP))
    if shortfall > 0:
        return math.ceil(n * math.exp(step))
    return max(math.floor(n * math.exp(-step)), floor)


def _bracket(short: tuple[int, float] | None, enough: tuple[int, float] | None) -> str:
    """Where the trials so far put n, in words."""
    if short and enough:
        return f"{short[0]:,} to {enough[0]:,}"
    if short:
        return f"over {short[0]:,}"
    return f"at most {enough[0]:,}" if enough else "unknown"


def _between(short: tuple[int, float], enough: tuple[int, float]) -> float:
    """Where the shortfall crosses zero, taking it as linear in log n."""
    share = short[1] / (short[1] - enough[1])
    return short[0] * (enough[0] / short[0]) ** share


def _well_inside(crossing: float, low: int, high: int) -> int:
    """A next trial near the crossing, but far enough from both ends to narrow the bracket."""
    margin = max(NARROW**0.9, (high / low) ** 0.2)
    wanted = np.clip(crossing, low * margin, high / margin) if high / low > margin**2 else math.sqrt(low * high)
    return int(np.clip(round(wanted), low + 1, high - 1))


def _rounded(crossing: float, enough: int) -> int:
    """To two digits, which is all that the search can tell."""
    n = min(math.ceil(crossing), enough)
    return round(n, min(1 - int(math.log10(n)), 0))
