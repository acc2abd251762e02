"""The information matrix in words: which parameters trade off, and what the data do pin down."""

from collections.abc import Sequence

import numpy as np

from tsident.arrays import Floats
from tsident.measures.theory import Theory

TRADE_OFF = 0.8  # A correlation this strong is worth naming.
NEAR_ROOTS = 0.3


def flat_sentence(theory: Theory) -> str:
    """For a singular information matrix."""
    names = theory.model.parameters
    cause = "An AR root cancels an MA root, so" if theory.model.root_gap(theory.values) < 1e-4 else "At these values"
    lost = listed([name for name, is_lost in zip(names, theory.lost, strict=True) if is_lost])
    if theory.closest_pair is None:
        return f"{cause} the data carry no information about {lost}, at any n."
    sentence = f"{cause} {lost} can change together without changing the likelihood, at any n."
    i, j = theory.closest_pair
    if abs(theory.correlation[i, j]) > 1 - 1e-6:
        flat = theory.flat_directions * theory.unit[:, None]
        weights = _weights(len(names), i, j, -(flat[i] @ flat[j]) / (flat[j] @ flat[j]))
        sentence += f" The data pin down {combination(names, weights)}, but neither part of it."
    return sentence


def trade_off_sentence(theory: Theory) -> str:
    """Empty if no two parameters are strongly correlated."""
    if theory.closest_pair is None or theory.max_correlation < TRADE_OFF:
        return ""
    names, sd = theory.model.parameters, theory.sd
    i, j = theory.closest_pair
    rho = theory.correlation[i, j]
    weights = _weights(len(names), i, j, -np.sign(rho) * sd[i] / sd[j])
    gap = theory.model.root_gap(theory.values)
    of_both = ("ma" in names[i]) != ("ma" in names[j])
    roots = f"; an AR root and an MA root are only {gap:.2g} apart" if gap < NEAR_ROOTS and of_both else ""
    decimals = 2 if abs(rho) < 0.995 else 4
    return (
        f"{names[i]} and {names[j]} trade off (correlation {rho:.{decimals}f}{roots}): the data pin down "
        f"{combination(names, weights)} (SD {_short(sd[i] * np.sqrt(2 - 2 * abs(rho)))}) better than {names[i]} alone "
        f"(SD {_short(sd[i])})."
    )


def combination(names: Sequence[str], weights: Floats) -> str:
    """Such as "ar1 + 0.96 ma1"."""
    terms = []
    for name, weight in zip(names, weights, strict=True):
        if weight:
            size = f"{_short(abs(weight))} "
            terms.append(f"{'-' if weight < 0 else '+'} {'' if size == '1 ' else size}{name}")
    return " ".join(sorted(terms, key=lambda term: term[0] == "-")).removeprefix("+ ")


def listed(items: Sequence[str]) -> str:
    if len(items) > 6:
        return f"{', '.join(items[:4])} and {len(items) - 4} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _short(value: float) -> str:
    """To two significant digits, without an exponent where that is easier to read."""
    return f"{float(f'{value:.2g}'):g}"


def _weights(k: int, i: int, j: int, second: float) -> Floats:
    weights = np.zeros(k)
    weights[i], weights[j] = 1.0, second
    return weights
