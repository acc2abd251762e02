"""A verdict's findings in words: which parameters trade off, what the data do pin down, and what would help."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tsident.arrays import Bools, Floats
from tsident.inference.tailored import held_in
from tsident.measures.cures import find_cure
from tsident.measures.invariants import find_invariants
from tsident.measures.search_failures import SearchedTally
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory

TRADE_OFF = 0.8  # A correlation this strong is worth naming.
NEAR_ROOTS = 0.3  # As are inverse AR and MA roots this close.
WORTH_KNOWING = 2 / 3  # And another parameter, if knowing it would shrink an SD to this share.
TOO_FAR = (
    "The powers of t are collinear to rounding error at these times, so tsident has no bound and its fits may be poor. "
    "That is no fault of the model: measure t from the middle of the series."
)
NOT_COMPUTED = "The Cramér-Rao bound could not be computed"


def flat_sentence(theory: Theory) -> str:
    """For an unidentified model: what can change, for how long a series, and what is determined all the same."""
    k = len(theory.parameters)
    lost, extent = listed(_named(theory, theory.lost[:k])), extent_of(theory, np.flatnonzero(theory.lost[:k]).tolist())
    roots_cancel = theory.model.root_gap(theory.parameters) < 1e-4
    cause = "An AR root cancels an MA root, so" if roots_cancel else "At these values"
    assert theory.identification
    if theory.lost[:k].sum() == len(theory.identification.flat):
        if all(each.is_short for each in theory.identification.flat):
            return f"The data determine {lost} only to an interval, in which the likelihood is constant{extent}."
        return f"{cause} the data carry no information about {lost}{extent}."

    unchanged = f"can change together without changing the likelihood{extent}."
    if roots_cancel:
        pinned = _pinned(theory)
        return f"{cause} {lost} {unchanged}" + (pinned and f" The data pin down {pinned}, but neither part of it.")
    sentences = [f"{lost} trade off exactly: they {unchanged}"]
    invariants, complete = find_invariants(theory)
    if invariants:
        determined = (
            f"{listed([str(each) for each in invariants])} {'is' if len(invariants) == 1 else 'are'} determined"
        )
        formula = f" (`derived` can report {invariants[0].formula})" if invariants[0].is_product else ""
        sentences.append(f"{'Only' if complete else 'But'} {determined}{formula}.")
    elif pinned := _pinned(theory):
        sentences.append(f"Near these values, the data pin down {pinned}.")
    return " ".join(sentences)


def extent_of(theory: Theory, among: list[int]) -> str:
    """For which n these lost quantities are known to be so, as the end of a sentence."""
    assert theory.identification
    if theory.lost_at_any_n[among].all():
        return ", at any n"
    if (larger := theory.identification.larger) is None:
        return ""
    return f", even at n = {larger.n:,}" if larger.lost.sum() >= theory.identification.lost.sum() else ", at this n"


def _pinned(theory: Theory) -> str:
    """The combination of two parameters that a flat direction leaves alone at these values, if there is one."""
    if theory.closest_pair is None or abs(theory.correlation[theory.closest_pair]) <= 1 - 1e-6:
        return ""
    (i, j), flat = theory.closest_pair, theory.flat_directions
    assert theory.identification
    for each in theory.identification.flat:  # A curve may leave the truth with one of the two at rest.
        nearer, further = each.points[:2, [i, j]] - theory.parameters[[i, j]]
        if each.moving[[i, j]].all() and not np.isclose(nearer[0] * further[1], nearer[1] * further[0], 0.1, 0.0):
            return ""
    return combination(theory.names, _weights(len(theory.names), i, j, -(flat[i] @ flat[j]) / (flat[j] @ flat[j])))


def cure_sentence(theory: Theory) -> str:
    """For a model that is unidentified, or identified only locally. Empty unless a cure has been tried, and works."""
    identification = theory.identification
    assert identification
    if identification.flat and (larger := identification.larger) and not larger.flat:
        return f"A longer series, such as n = {larger.n:,}, has no such flat direction."
    if theory.no_bound or not (keys := dict(find_cure(identification))):  # A truth that is drawn cannot be held.
        return ""
    if theory.estimated and "fixed" in keys:  # A rounded value lies on the same flat curve.
        keys["fixed"] = {name: float(f"{value:.4g}") for name, value in keys["fixed"].items()} | held_in(theory.model)
    return " and ".join(f"`{key}: {_as_yaml(value)}`" for key, value in keys.items()) + " would settle it."


def _as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{name}: {_as_yaml(each)}' for name, each in value.items())}}}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, str):
        return value
    digits, exponent, power = f"{value:.12g}".replace("inf", ".inf").partition("e")
    return digits + (".0" if exponent and "." not in digits else "") + exponent + power  # YAML 1.1 needs the point.


def singular_sentence(theory: Theory) -> str:
    """Empty unless the information is singular in a direction along which the likelihood does fall."""
    if not (names := _named(theory, theory.irregular[: len(theory.parameters)])):
        return ""
    return (
        f"The information matrix is singular at these values, so no bound holds for {listed(names)}. But the "
        "likelihood does fall away from them: the estimates still converge, though not as the usual theory says."
    )


def equivalents_sentence(theory: Theory) -> str:
    """Empty unless the model is identified only locally."""
    if not len(theory.equivalents):
        return ""
    first, *others = theory.equivalents
    truths = zip(theory.model.parameters, theory.parameters, first, strict=True)
    changes = listed([f"{name} = {apart_from(truth, value)}" for name, truth, value in truths if value != truth])
    more = f", as it is at {'other points' if len(others) > 1 else 'another point'}" if others else ""
    return (
        f"The model is identified only locally: the likelihood is exactly the same with {changes}{more}, so it has "
        "separate, equally high maxima."
    )


def apart_from(truth: float, value: float) -> str:
    """With three digits, or as many more as it takes to show how far it is from the truth."""
    shared = math.floor(math.log10(max(abs(value / (value - truth)), 1.0))) if value != truth else 0
    return f"{float(f'{value:.{3 + shared}g}'):.12g}"


def trade_off_sentence(theory: Theory) -> str:
    """Empty if no two parameters are strongly correlated."""
    if theory.closest_pair is None or theory.max_correlation < TRADE_OFF:
        return ""
    names, sd = theory.names, theory.sd
    i, j = theory.closest_pair
    rho = theory.correlation[i, j]
    evidence = f"correlation {rho:.{2 if abs(rho) < 0.995 else 4}f}"
    if (gap := theory.model.root_gap(theory.parameters, between=(i, j))) < NEAR_ROOTS:
        evidence += f"; an AR root and an MA root are only {gap:.2g} apart"

    # The combination's SD is this share of either's, and holds only if its weight has the digits to match.
    share = math.sqrt(max(2 - 2 * abs(rho), 1e-14))
    digits = max(2, math.ceil(1 - math.log10(share)))
    pinned = combination(names, _weights(len(names), i, j, -np.sign(rho) * sd[i] / sd[j]), digits)
    alone = f"{names[i]} alone"
    if theory.normal_noise:
        pinned += f" (SD {short(sd[i] * share)})"
        alone += f" (SD {short(sd[i])})"
    return f"{names[i]} and {names[j]} trade off ({evidence}): the data pin down {pinned} better than {alone}."


def help_sentence(theory: Theory, j: int) -> str:
    """Which other parameter it would help most to know, for parameter j. Empty if none would help much."""
    if not _gain(theory, j) < WORTH_KNOWING:
        return ""
    known = int(np.argmin(theory.sd_knowing[:, j]))
    opening, name = f"With {theory.names[known]} known,", theory.names[j]
    if theory.normal_noise:
        return f"{opening} {name}'s SD would be {short(theory.sd_knowing[known, j])}."
    return f"{opening} {name} would be far more precise."


def best_help(theory: Theory, among: Sequence[int]) -> str:
    """`help_sentence` for the one of these parameters that has most to gain."""
    return help_sentence(theory, _most_to_gain(theory, among)) if among else ""


def best_to_know(theory: Theory, among: Sequence[int]) -> int | None:
    """The parameter that `best_help` names."""
    if not best_help(theory, among):
        return None
    return int(np.argmin(theory.sd_knowing[:, _most_to_gain(theory, among)]))


def caveats(theory: Theory, fits: Tally) -> list[str]:
    """What the reader of a verdict must know of how its series were made."""
    sentences, outliers = [], fits.estimand.process.outliers
    if theory.no_bound:
        sentences.append(f"{theory.no_bound}, so this verdict rests on the other signs.")
    elif theory.identification and theory.identification.lacks_digits:
        sentences.append(TOO_FAR)
    elif not theory.exists:
        sentences.append(f"{NOT_COMPUTED}, so the standard errors take its place.")
    elif theory.model.has_random_information:
        sentences.append("The information differs from series to series at any n, so the bound cannot be reached.")
    if theory.identification and not theory.identification.checked:
        sentences.append("The likelihood has too few digits at these values to show whether it is flat.")
    if unknown := [name for name in fits.model.judged if not fits.errors.count[fits.names.index(name)]]:
        sentences.append(f"No true value is given for {listed(unknown)}, so a bias there would not show.")
    if outliers and outliers.kind == "additive" and outliers.share * outliers.size:
        sentences.append("The fit ignores the outliers, and a larger n does not remove the bias that they cause.")
    return sentences if fits.used else []


def search_sentence(fits: SearchedTally) -> str:
    """Empty unless some fit ended below the truth's own log-likelihood."""
    if not fits.search_failures:
        return ""
    return (
        f"tsident's search failed on {fits.search_failures:,} of {fits.search_failures + fits.tried:,} series, ending "
        "below the truth's own log-likelihood. That is no fault of the model, and this verdict leaves them out."
    )


def misspecification(fits: Tally) -> str:
    """What the fitted structure lacks, and where that sends its estimates."""
    truth, fitted, held = fits.estimand.process, fits.model.label, held_in(fits.model)
    true = dict(zip(truth.model.parameters, truth.typical, strict=True))
    drawn = dict(truth.draw)
    if wrong := [name for name in held if name in true and not np.isclose(held[name], true[name], rtol=1e-9, atol=0)]:
        shown = "drawn anew each time" if wrong[0] in drawn else f"{true[wrong[0]]:.6g}"
        cause = f"the fit holds {wrong[0]} at {held[wrong[0]]:.6g}, and its true value is {shown}"
    elif lacking := [name for name, value in true.items() if value and name not in (*fits.names, *held)]:
        cause = f"the fitted {fitted} cannot hold the truth, because it has no {listed(lacking)}"
    else:
        cause = f"the fitted {fitted} cannot hold the true {truth.model.label}"
    sentences = [f"Misspecified: {cause}."]

    shared = [j for j, name in enumerate(fits.names) if name in true and name in fits.model.judged and fits.sd[j] > 0]
    if shared and not drawn:
        j = max(shared, key=lambda j: abs(fits.mean[j] - true[fits.names[j]]) / fits.sd[j])
        name = fits.names[j]
        sentences.append(f"Its {name} averages {short(fits.mean[j])}, where the truth's is {true[name]:.3g}.")
    return " ".join([*sentences, "The cure is another structure; a larger n changes nothing."])


def combination(names: Sequence[str], weights: Floats, digits: int = 2) -> str:
    """Such as "ar1 + 0.96 ma1"."""
    terms = []
    for name, weight in zip(names, weights, strict=True):
        if weight:
            size = f"{short(abs(weight), digits)} "
            terms.append(f"{'-' if weight < 0 else '+'} {'' if size == '1 ' else size}{name}")
    return " ".join(sorted(terms, key=lambda term: term[0] == "-")).removeprefix("+ ")


def listed(items: Sequence[str]) -> str:
    if len(items) > 6:
        return f"{', '.join(items[:4])} and {len(items) - 4} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def short(value: float, digits: int = 2) -> str:
    """To so many significant digits, without an exponent where that is easier to read."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def _named(theory: Theory, which: Bools) -> list[str]:
    return [theory.names[j] for j in np.flatnonzero(which)]


def _most_to_gain(theory: Theory, among: Sequence[int]) -> int:
    return min(among, key=lambda j: round(_gain(theory, j), 6))


def _gain(theory: Theory, j: int) -> float:
    """The least share of parameter j's SD that is left once one other parameter is known."""
    least = theory.sd_knowing[:, j].min()
    return float(least / theory.sd[j]) if np.isfinite(least) and theory.sd[j] > 0 else 1.0


def _weights(k: int, i: int, j: int, second: float) -> Floats:
    weights = np.zeros(k)
    weights[i], weights[j] = 1.0, second
    return weights
