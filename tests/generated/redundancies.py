"""The second oracle: ways to add one redundant parameter to an identified model.

Each returns the parameters that are then unidentified, or nothing, with the draft unchanged, if it does not suit it.
Add a new one to a list at the end.
"""

from collections.abc import Callable

from tests.generated.draft import Draft


def _has(d: Draft, *parts: str) -> bool:
    return not set(parts).isdisjoint(d.parts)


def _rewrite(d: Draft, old: str, new: str) -> None:
    d.terms = [term.replace(old, new) for term in d.terms]
    for equations in (d.shocks, d.states, d.observed):
        equations.update({name: equation.replace(old, new) for name, equation in equations.items()})


def _split(d: Draft, name: str, formula: str, rest: Callable[[float], float]) -> set[str]:
    """Write a quantity as a formula in `extra` and in itself, which `rest` gives its new value."""
    _rewrite(d, f"{{{name}}}", formula.replace("#", f"{{{name}}}"))
    d.quantities[name].value = rest(d.quantities[name].value)
    d.equivalents = [point | {name: rest(point[name])} if name in point else point for point in d.equivalents]
    return {name, "extra"}


def _any_quantity(d: Draft) -> str:
    return d.rng.choice([name for name in d.quantities if name not in d.keys.get("ranges", {})])


def _ratios(d: Draft, name: str) -> list[tuple[dict[str, float], float]]:
    """The equivalent points that multiply a quantity by something positive. A factor of it can do that in its place."""
    ratios = [(point, point[name] / d.quantities[name].value) for point in d.equivalents if name in point]
    return [(point, ratio) for point, ratio in ratios if ratio > 0]


def _without(point: dict[str, float], name: str) -> dict[str, float]:
    return {other: value for other, value in point.items() if other != name}


def product(d: Draft) -> set[str]:
    name = _any_quantity(d)
    factor = d.quantity("extra", d.between(1.2, 3), "positive")
    by_factor = [_without(point, name) | {"extra": factor * ratio} for point, ratio in _ratios(d, name)]
    lost = _split(d, name, d.rng.choice(["({extra} * #)", "(# / (1 / {extra}))"]), lambda value: value / factor)
    d.equivalents += by_factor
    return lost


def total(d: Draft) -> set[str]:
    """The summand is small enough that a variance stays positive at every equivalent point."""
    name = _any_quantity(d)
    least = min([d.quantities[name].value, *[point[name] for point in d.equivalents if name in point]], key=abs)
    summand = d.quantity("extra", d.between(0.2, 0.6) * least, d.quantities[name].kind)
    if d.quantities[name].kind == "weight":  # Weights of both signs could be pushed past 1.
        d.quantities[name].kind = "plain"
    return _split(d, name, "(# + {extra})", lambda value: value - summand)


def loading(d: Draft) -> set[str]:
    """A loading on a state whose variance is free."""
    if "l" in d.terms and _has(d, "level") and d.linear and len(d.observed) == 1:
        state, variance = "l", "ql"
    elif "x" in d.terms and not _has(d, "driven_ar1", "state_intercept") and len(d.observed) == 1:
        state, variance = "x", "q"
    else:
        return set()
    d.terms[d.terms.index(state)] = f"{{extra}} * {state}"
    factor = d.quantity("extra", d.between(0.6, 1.6))
    by_factor = [_without(point, variance) | {"extra": factor * ratio**0.5} for point, ratio in _ratios(d, variance)]
    d.equivalents += [*by_factor, {"extra": -factor}]
    return {"extra", variance}


def absorbed_power(d: Draft) -> set[str]:
    """An intercept beside a diffuse level, or a slope beside a diffuse trend."""
    if not d.absorbed or len(d.observed) > 1:
        return set()
    d.effect("extra", 0.3, 1)
    d.terms.append("{extra}" if d.absorbed == 1 else "{extra} * t")
    return {"extra"}


def scaled_coefficient(d: Draft) -> set[str]:
    if d.states.get("beta") != "beta[-1]":
        return set()
    d.quantity("extra", d.between(0.5, 2))
    _rewrite(d, "beta * u", "{extra} * beta * u")
    return {"extra"}


def second_intercept(d: Draft) -> set[str]:
    if "m" not in d.quantities or not _has(d, "ar1", "ar2", "arma11") or len(d.observed) > 1:
        return set()
    d.effect("extra", 0.1, 0.4)
    d.states["x"] += " + {extra}"
    return {"extra", "m"}


def vanishing_harmonic(d: Draft) -> set[str]:
    """The sine at half the sampling rate is zero at every time."""
    if not d.even:
        return set()
    d.effect("extra")
    d.terms.append(f"{{extra}} * sin(2 * pi * {6 / d.step:g} * t / 12)")
    return {"extra"}


def shifted_decay(d: Draft) -> set[str]:
    if not _has(d, "decay"):
        return set()
    d.quantity("extra", d.between(1, 4) * d.step)
    _rewrite(d, f"{{kd}} * {d.elapsed}", f"{{kd}} * ({d.elapsed} - {{extra}})")
    return {"extra", "D"}


def collinear_input(d: Draft) -> set[str]:
    """The same input again, in other units and from another zero."""
    if not _has(d, "regression") or "m" not in d.quantities:
        return set()
    d.input("u2", lambda i: 2 * d.keys["inputs"]["u"][i] + 1)
    d.effect("extra", 0.1, 0.4)
    d.terms.append("{extra} * u2")
    return {"extra", "bu", "m"}


def noise_on_moving_average(d: Draft) -> set[str]:
    """The sum has no more autocovariances than before."""
    if not _has(d, "ma1", "arma11", "arma12") or len(d.observed) > 1:
        return set()
    d.shock("v", "extra", 0.2, 0.6)
    d.terms.append("v")
    return {"extra", "q", "th", "th2"} & d.quantities.keys()


def correlated_noise(d: Draft) -> set[str]:
    """A state's shock also enters the noise, which the two variances can make up for."""
    if not _has(d, "noise") or len(d.observed) > 1 or not d.even:
        return set()
    if _has(d, "level"):
        shock, lost = "wl", {"r"}
    elif _has(d, "ar1"):
        shock, lost = "w", {"r", "q"}
    else:
        return set()
    d.quantity("extra", d.between(0.3, 0.8))
    d.terms.append(f"{{extra}} * {shock}")
    return {"extra", *lost}


def correlated_states(d: Draft) -> set[str]:
    """A level and an AR(1) with correlated shocks make an ARIMA(1,1,1): three moments for four parameters."""
    if not (_has(d, "level") and _has(d, "ar1")) or len(d.observed) > 1:
        return set()
    d.quantity("extra", d.signed(0.3, 0.8))
    d.states["x"] += " + {extra} * wl"
    return {"extra", "q"}


REDUNDANCIES = [product, total, loading, absorbed_power, second_intercept, vanishing_harmonic, collinear_input]
LINEAR_REDUNDANCIES = [scaled_coefficient, shifted_decay, noise_on_moving_average, correlated_noise, correlated_states]
