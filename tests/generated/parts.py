"""The parts that models are made of. To add a feature, write a function of a `Draft` and put it in a list at the end.

A model has at most one trend and one stationary part, and no effect twice. Any such sum is locally identified. A part
that makes other values equivalent to the truth records them.
"""

from math import inf, pi

import numpy as np

from tests.generated.draft import Draft

# Trends


def level(d: Draft) -> None:
    d.shock("wl", "ql", 0.05, 0.3)
    if not d.even or d.style.random() < 0.3:
        d.shocks["wl"] += " * dt"
        d.quantities["ql"].value /= d.step
    d.diffuse("l", "l[-1] + wl", d.level)
    d.terms.append("l")
    d.common, d.absorbed = "l", 1


def loaded_level(d: Draft) -> None:
    loading = d.effect("gl", 0.3, 0.8)
    d.shocks["wl"] = "1"
    d.diffuse("l", "l[-1] + wl", d.level / loading)
    d.terms.append("{gl} * l")
    d.common, d.absorbed = "{gl} * l", 1
    d.equivalents.append({"gl": -loading})


def linear_trend(d: Draft) -> None:
    level(d)
    d.shock("ws", "qs", 0.005, 0.05)
    d.states["l"] = "l[-1] + s[-1] + wl"
    d.diffuse("s", "s[-1] + ws")
    d.absorbed = 2


def smooth_trend(d: Draft) -> None:
    d.shock("ws", "qs", 0.005, 0.05)
    d.diffuse("l", "2 * l[-1] - l[-2] + ws")
    d.keys.setdefault("initial", {})["l"] = [d.level, d.level]
    d.terms.append("l")
    d.common, d.absorbed = "l", 2


def damped_trend(d: Draft) -> None:
    d.shock("ws", "qs", 0.1, 0.4)
    d.quantity("phi", d.between(0.7, 0.9), "weight")
    d.diffuse("l", "l[-1] + s[-1]", d.level)
    d.states["s"] = "{phi} * s[-1] + ws"
    if d.chance(0.5):
        d.keys["diffuse"].append("s")
    d.terms.append("l")
    d.common, d.absorbed = "l", 1


# Stationary parts


def _state(d: Draft, equation: str, term: str = "x") -> None:
    d.states["x"] = equation
    d.terms.append(term)
    d.common = d.common or term


def _weight(d: Draft) -> float:
    return d.quantity("c", d.between(0.4, 0.85) * d.rng.choice([1, 1, 1, -1]), "weight")


def ar1(d: Draft) -> None:
    _weight(d)
    d.shock("w", "q")
    _state(d, "{c} * x[-1] + w")


def loaded_ar1(d: Draft) -> None:
    _weight(d)
    d.shocks["w"] = "1"
    _state(d, "{c} * x[-1] + w", "{g} * x")
    d.equivalents.append({"g": -d.effect("g", 0.7, 1.3)})


def damped_diffuse(d: Draft) -> None:
    ar1(d)
    d.diffuse("x", d.states["x"], d.rng.choice([0, 5]) * d.unit)


def driven_ar1(d: Draft) -> None:
    ar1(d)
    d.input("dose", lambda i: d.rng.gauss(0, 1))
    d.effect("bd", 0.5, 1.5)
    d.states["x"] += d.rng.choice([" + {bd} * dose", " + {bd} * dose[-1]"])


def ar2(d: Draft) -> None:
    second = d.quantity("c2", d.between(-0.7, -0.3))
    d.quantity("c1", d.signed(0.3, 0.8) * (1 - second))
    d.shock("w", "q")
    _state(d, "{c1} * x[-1] + {c2} * x[-2] + w")


def two_ar1(d: Draft) -> None:
    first, second = d.quantity("c", d.between(0.6, 0.9), "weight"), d.quantity("c2", d.between(-0.7, -0.3), "weight")
    d.equivalents.append({"c": second, "c2": first, "q2": d.shock("w", "q"), "q": d.shock("w2", "q2")})
    d.states["x2"] = "{c2} * x2[-1] + w2"
    _state(d, "{c} * x[-1] + w", "(x + x2)")


def ma1(d: Draft) -> None:
    theta = d.quantity("th", d.between(0.3, 0.7) if d.chance(0.8) else d.between(1.5, 2.5))
    d.equivalents.append({"th": 1 / theta, "q": d.shock("w", "q") * theta**2})
    _state(d, "w + {th} * w[-1]")


def arma11(d: Draft) -> None:
    ma1(d)
    d.quantity("c", d.between(0.4, 0.85), "weight")
    d.states["x"] = "{c} * x[-1] + " + d.states["x"]


def arma12(d: Draft) -> None:
    """Either root of the MA part can be inverted, or both."""
    a, b, variance = d.between(0.55, 0.8), d.between(-0.3, -0.15), d.shock("w", "q")
    d.quantity("th", a + b)
    d.quantity("th2", a * b)
    d.quantity("c", d.between(0.5, 0.85), "weight")
    for first, second in [(1 / a, b), (a, 1 / b), (1 / a, 1 / b)]:
        d.equivalents.append({"th": first + second, "th2": first * second, "q": variance * a * b / (first * second)})
    _state(d, "{c} * x[-1] + w + {th} * w[-1] + {th2} * w[-2]")


def damped_cycle(d: Draft) -> None:
    ranged = d.chance(0.5)
    damping = d.quantity("rho", d.between(0.7, 0.92), "plain", [0, 1] if ranged else None)
    angle = d.quantity("lam", d.between(0.4, 1.3), "plain", [0, 3.14] if ranged else None)
    d.shock("w", "q")
    d.shocks["w2"] = "{q}"
    d.states["x2"] = "{rho} * (cos({lam}) * x2[-1] - sin({lam}) * x[-1]) + w2"
    _state(d, "{rho} * (cos({lam}) * x[-1] + sin({lam}) * x2[-1]) + w")
    if not ranged:
        d.equivalents += [{"lam": other} for other in (-angle, 2 * pi - angle, angle + 2 * pi, angle - 2 * pi)]
        d.equivalents += [{"rho": -damping, "lam": other} for other in (pi - angle, angle - pi, angle + pi)]


def ornstein_uhlenbeck(d: Draft) -> None:
    d.quantity("rate", d.between(0.2, 0.7) / d.step, "positive")
    d.shock("w", "q")
    d.shocks["w"] += " * (1 - exp(-2 * {rate} * dt))"
    _state(d, "exp(-{rate} * dt) * x[-1] + w")


# Effects of time and of inputs


def polynomial(d: Draft) -> None:
    """In t itself, which may be a calendar year, if there is an intercept to make up for the origin."""
    powers = range(max(d.absorbed, 1), max(d.absorbed, d.rng.choice([1, 2, 2, 3])) + 1)
    curve = np.polynomial.Polynomial(
        [d.signed(1, 3) * d.unit / (d.n * d.step) ** j if j in powers else 0 for j in range(powers[-1] + 1)]
    )
    time = d.elapsed
    if "m" in d.quantities:
        curve, time = curve(np.polynomial.Polynomial([-d.origin, 1])), "t"
        d.quantities["m"].value += float(curve.coef[0])
    for j in powers:
        d.quantity(f"b{j}", float(curve.coef[j]))
        d.terms.append(f"{{b{j}}} * {time}" + f"^{j}" * (j > 1))


def _angle(d: Draft) -> str:
    """Of a harmonic with a known period."""
    period = d.rng.choice([4, 7, 12])
    return f"2 * pi * t / {period}" if d.step == 1 else f"2 * pi * {1 / d.step:g} * t / {period}"


def harmonic(d: Draft) -> None:
    angle = _angle(d)
    d.effect("A")
    d.effect("B")
    d.terms.append(f"{{A}} * cos({angle}) + {{B}} * sin({angle})")


def _wave(d: Draft, angle: str) -> float:
    ranged = d.rng.choice(["neither", "amplitude", "both"])
    amplitude = d.quantity("A", d.between(1.5, 3) * d.unit, "real", None if ranged == "neither" else [0, inf])
    phase = d.quantity("ph", d.signed(0.3, 2.5), "plain", [-3.14, 3.14] if ranged == "both" else None)
    d.terms.append(f"{{A}} * cos({angle} + {{ph}})")
    if ranged != "both":
        d.equivalents += [{"ph": phase + 2 * pi}, {"ph": phase - 2 * pi}]
    if ranged == "neither":
        d.equivalents += [{"A": -amplitude, "ph": phase + pi}, {"A": -amplitude, "ph": phase - pi}]
    return phase


def _frequency(d: Draft, reflected: dict[str, float], ranged: bool) -> None:
    """`reflected` is what else must change with the frequency's sign. The origin is a whole number of steps."""
    frequency = d.quantity("f", d.between(0.4, 2.6) / d.step, "plain", [0, 3.14 / d.step] if ranged else None)
    if not ranged:
        d.equivalents.append({"f": -frequency} | reflected)
    if not ranged and d.even:
        d.equivalents += [{"f": frequency + 2 * pi / d.step}, {"f": 2 * pi / d.step - frequency} | reflected]


def phase(d: Draft) -> None:
    _wave(d, _angle(d))


def frequency(d: Draft) -> None:
    d.effect("A")
    d.terms.append("{A} * cos({f} * t) + {B} * sin({f} * t)")
    _frequency(d, {"B": -d.effect("B")}, d.chance(0.6))


def frequency_and_phase(d: Draft) -> None:
    _frequency(d, {"ph": -_wave(d, f"{{f}} * {d.elapsed}")}, d.chance(0.7))


def logistic_break(d: Draft) -> None:
    d.effect("jump", 3, 6)
    d.quantity("date", d.origin + d.between(0.25, 0.75) * d.n * d.step, "plain")
    width = d.between(1, 3) * d.step
    if estimated := d.chance(0.4):
        d.quantity("width", width, within=[0, inf])
    d.terms.append(f"{{jump}} * logistic((t - {{date}}) / {'{width}' if estimated else f'{width:.3g}'})")


def decay(d: Draft) -> None:
    d.effect("D", 4, 8)
    d.quantity("kd", d.between(3, 8) / (d.n * d.step), "positive")
    d.terms.append(f"{{D}} * exp(-{{kd}} * {d.elapsed})")


def absorption(d: Draft) -> None:
    """The two rates of a drug's curve can be exchanged."""
    size = d.effect("D", 10, 20)
    fast = d.quantity("ka", d.between(15, 25) / (d.n * d.step), within=[0, inf])
    slow = d.quantity("ke", d.between(3, 5) / (d.n * d.step), within=[0, inf])
    d.terms.append(f"{{D}} * {{ka}} / ({{ka}} - {{ke}}) * (exp(-{{ke}} * {d.elapsed}) - exp(-{{ka}} * {d.elapsed}))")
    d.equivalents.append({"D": size * fast / slow, "ka": slow, "ke": fast})


def regression(d: Draft) -> None:
    d.input("u", d.rng.choice([lambda i: d.rng.gauss(0, 1), lambda i: float(i > d.n / 2)]))
    d.effect("bu", 0.5, 2)
    d.terms.append("{bu} * u")


def diffuse_coefficient(d: Draft) -> None:
    """Constant, or a random walk."""
    d.input("u", lambda i: d.rng.gauss(0, 1))
    d.diffuse("beta", "beta[-1]", d.signed(0.5, 2) * d.unit)
    if d.chance(0.4):
        d.shock("wb", "qb", 0.03, 0.1)
        d.states["beta"] += " + wb"
    d.terms.append("beta * u")


# Distributions, each of a signal


def poisson(d: Draft, signal: str) -> str:
    if d.chance(0.3):
        d.input("exposure", lambda i: d.rng.uniform(0.5, 3))
        return f"poisson(exposure * exp({signal}))"
    return f"poisson(exp({signal}))"


def negative_binomial(d: Draft, signal: str) -> str:
    d.quantity("size", d.between(2, 6), "positive")
    return f"negative_binomial(exp({signal}), {{size}})"


def bernoulli(d: Draft, signal: str) -> str:
    return f"bernoulli(logistic({signal}))"


def binomial(d: Draft, signal: str) -> str:
    return f"binomial({d.rng.choice([5, 20])}, logistic({signal}))"


def student_t(d: Draft, signal: str) -> str:
    d.quantity("scale", d.between(0.3, 0.6) * d.unit, "positive")
    if estimated := d.chance(0.4):
        d.quantity("df", d.between(4, 7), "plain")
    return f"student_t({signal}, {{scale}}, {'{df}' if estimated else 5})"


def stochastic_volatility(d: Draft, signal: str) -> str:
    return d.rng.choice([f"normal(0, exp({signal}))", f"student_t(0, exp({signal}), 8)"])


TRENDS = [level, level, level, loaded_level, linear_trend, smooth_trend, damped_trend]
MOVING_AVERAGES = [ma1, arma11, arma12]  # Noise added to these is not identified.
STATIONARY = [ar1, ar1, ar1, loaded_ar1, damped_diffuse, driven_ar1, ar2, two_ar1, damped_cycle, *MOVING_AVERAGES]
EFFECTS = [  # A model has at most one of each row.
    [polynomial],
    [harmonic, phase, frequency, frequency_and_phase],
    [logistic_break, decay, absorption],
    [regression, diffuse_coefficient],
]
DISTRIBUTIONS = [poisson, poisson, negative_binomial, bernoulli, binomial, student_t, stochastic_volatility]
# With a distribution or `recorded`, no parameter may scale a diffuse state or enter its transition, and fits are dear.
NON_GAUSSIAN_STATIONARY = [ar1, ar1, ar1, loaded_ar1, ar2, arma11]
NON_GAUSSIAN_EFFECTS = [[polynomial], [harmonic, phase], [regression]]
