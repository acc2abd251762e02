"""Random state-space models, written as equations, with what their construction says of them.

A model is a sum of `parts`, to which a third of the seeds add one of the `redundancies`. `moments` judges it again by
the rank of a Jacobian, and `checker` sets tsident's verdict against both. A new part changes which model a seed gives.
"""

from dataclasses import dataclass
from itertools import accumulate
from random import Random
from typing import Any

from tests.generated import parts
from tests.generated.draft import Draft
from tests.generated.redundancies import LINEAR_REDUNDANCIES, REDUNDANCIES

MAX_PARAMETERS = {True: 8, False: 6}  # For linear models and for the others.
UNIDENTIFIED_SHARE = 1 / 3


@dataclass(frozen=True)
class Case:
    seed: int
    form: int
    model: dict[str, Any]  # As in a config.
    n: int
    parts: tuple[str, ...]  # How it was made.
    linear: bool  # Whether its series are normal and exactly recorded.
    unidentified: frozenset[str]  # By construction. They move along one flat direction.
    equivalents: list[dict[str, float]]  # Changes to its values that keep the distribution. There may be others.

    @property
    def name(self) -> str:
        return f"seed-{self.seed}" + f"-form-{self.form}" * bool(self.form)

    @property
    def has_too_few_moments(self) -> bool:
        """Whether its distribution loses what its signal would identify, which the first oracle cannot see."""
        return "independent_bernoulli" in self.parts


def generate(seed: int, form: int = 0) -> Case:
    """The model of this seed. Each `form` writes the same structure in other units, times and parameters."""
    rng, style = Random(f"model {seed}"), Random(f"form {seed} {form}")
    linear, unidentified = rng.random() < 0.8, rng.random() < UNIDENTIFIED_SHARE
    d = _unidentified(rng, style, linear) if unidentified else _identified(rng, style, linear, MAX_PARAMETERS[linear])
    d.observed["y"] = d.observed["y"].replace("SIGNAL", " + ".join(d.terms))
    model, equivalents = d.written()
    return Case(seed, form, model, d.n, tuple(d.parts), linear, frozenset(d.unidentified), equivalents)


def _unidentified(rng: Random, style: Random, linear: bool) -> Draft:
    """The redundancy is chosen first, so that one that suits few models is as common as the others."""
    if not linear and rng.random() < 0.15:
        d = Draft(rng, style, rng.randint(60, 120), even=True, linear=False)
        d.add(independent_bernoulli)
        return d
    redundancy = rng.choice(REDUNDANCIES + LINEAR_REDUNDANCIES * linear)
    while True:
        d = _identified(rng, style, linear, MAX_PARAMETERS[linear] - 1)
        d.unidentified = redundancy(d)
        if d.unidentified:
            d.parts.append(redundancy.__name__)
            return d


def _identified(rng: Random, style: Random, linear: bool, max_parameters: int) -> Draft:
    while True:
        d = _composed(rng, style, linear)
        if len(d.quantities) <= max_parameters:
            return d


def _composed(rng: Random, style: Random, linear: bool) -> Draft:
    d = Draft(rng, style, rng.randint(30, 120) if linear else rng.randint(50, 80), rng.random() < 0.85, linear)
    distribution = None if linear or d.chance(0.25) else rng.choice(parts.DISTRIBUTIONS)
    _choose_times(d)
    _choose_units(d, is_free=distribution in (None, parts.student_t))

    trend = rng.choice(parts.TRENDS if linear and d.even else [parts.level]) if d.chance(0.4) else None
    stationary = rng.choice(parts.STATIONARY if linear else parts.NON_GAUSSIAN_STATIONARY)
    if not d.even:
        stationary = parts.ornstein_uhlenbeck
    if d.chance(0.5 if trend else 0.1 * linear):
        stationary = None
    for part in filter(None, [trend, stationary]):
        d.add(part)
    if not distribution and stationary not in parts.MOVING_AVERAGES and (not stationary or d.chance(0.5)):
        d.add(noise)

    effects = parts.EFFECTS if linear else parts.NON_GAUSSIAN_EFFECTS
    rows = rng.sample(effects, rng.choice([0, 1, 1, 1, 2] if linear else [0, 1]))
    if not trend:
        d.add(state_intercept if stationary is parts.ar1 and d.chance(0.4) else intercept)
    for row in rows:
        d.add(rng.choice(row))

    d.observed["y"] = distribution(d, "SIGNAL") if distribution else "SIGNAL"
    if distribution:
        d.parts.append(distribution.__name__)
    elif not linear:
        d.add(censored if not trend and not rows else rounded)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 2, 2] if linear else [0, 0, 1]) if d.common else 0):
        d.add(cointegrated_series if trend else factor_series)
    return d


def _choose_times(d: Draft) -> None:
    if d.style.random() < 0.35:
        d.origin, d.step = d.style.randint(1950, 2020), d.style.choice([1, 1 / 4, 1 / 12])
    gaps = [1 if d.even else 0.05 + d.rng.expovariate(1) for _ in range(d.n)]
    if d.origin or not d.even:
        d.keys["times"] = [d.origin + d.step * elapsed for elapsed in accumulate(gaps)]


def _choose_units(d: Draft, is_free: bool) -> None:
    """The signal of a count, a probability or a variance has no units to choose."""
    if is_free:
        d.unit = 10.0 ** d.style.choice([0, d.style.randint(-4, 4)])
        d.level = d.unit * round(d.style.uniform(0.5, 1), 2) * d.style.choice([2, 2, 2, 10, 1e3, 1e6])
    else:
        d.unit, d.level = 0.5, round(d.style.uniform(0.5, 1.5), 2)


def noise(d: Draft) -> None:
    d.shock("v", "r", 0.3, 1)
    d.terms.append("v")


def intercept(d: Draft) -> None:
    d.quantity("m", d.level)
    d.terms.insert(0, "{m}")


def state_intercept(d: Draft) -> None:
    d.quantity("a", d.level * (1 - d.quantities["c"].value))
    d.states["x"] = "{a} + " + d.states["x"]


def rounded(d: Draft) -> None:
    d.keys["recorded"] = {"y": {"round": d.rng.choice([0.5, 1]) * d.unit}}


def censored(d: Draft) -> None:
    d.keys["recorded"] = {"y": d.rng.choice([{"below": d.level - d.unit}, {"above": d.level + d.unit}])}


def factor_series(d: Draft) -> None:
    """A further series, in units of its own, that shares a term of the first and perhaps its noise."""
    j = len(d.observed) + 1
    ratio = 10.0 ** d.style.choice([0, 0, d.style.randint(-2, 2)])
    d.quantity(f"h{j}", d.signed(0.5, 1.5) * ratio)
    d.shock(f"v{j}", f"r{j}", 0.3, 1)
    d.quantities[f"r{j}"].value *= ratio**2
    d.observed[f"y{j}"] = f"{{h{j}}} * {d.common} + v{j}"
    if d.chance(0.5):
        d.quantity(f"m{j}", d.signed(1, 3) * d.unit * ratio)
        d.observed[f"y{j}"] += f" + {{m{j}}}"
    if "v" in d.shocks and d.chance(0.4):
        d.quantity(f"k{j}", d.signed(0.3, 0.8) * ratio)
        d.observed[f"y{j}"] += f" + {{k{j}}} * v"
        d.parts.append("shared_noise")


def cointegrated_series(d: Draft) -> None:
    factor_series(d)


def independent_bernoulli(d: Draft) -> None:
    """Each group of independent yes-or-no values has one probability, which cannot also give a variance."""
    d.level = d.between(0.4, 1.2)
    intercept(d)
    noise(d)
    if d.chance(0.5):
        d.input("u", lambda i: float(i % 2))
        d.quantity("bu", d.between(-2.5, -1.5))
        d.terms.append("{bu} * u")
    d.observed["y"] = parts.bernoulli(d, "SIGNAL")
    d.unidentified = set(d.quantities)
