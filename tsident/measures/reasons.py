"""The information matrix in words: which parameters trade off, what the data do pin down, and what would help."""

from collections.abc import Sequence

import numpy as np

from tsident.arrays import Floats
from tsident.inference.tailored import held_in
from tsident.measures.invariants import TradeOff, exact_trade_off
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory

TRADE_OFF = 0.8  # A correlation this strong is worth naming.
NEAR_ROOTS = 0.3  # As are inverse AR and MA roots this close.
WORTH_KNOWING = 2 / 3  # And another parameter, if knowing it would shrink an SD to this share.


def flat_sentence(theory: Theory) -> str:
    """For a singular information matrix."""
    roots_cancel = theory.model.root_gap(theory.parameters) < 1e-4
    cause = "An AR root cancels an MA root, so" if roots_cancel else "At these values"
    lost = listed([name for name, is_lost in zip(theory.model.parameters, theory.lost, strict=False) if is_lost])
    if theory.closest_pair is None:
        return f"{cause} the data carry no information about {lost}, at any n."
    if not roots_cancel and (trade_off := exact_trade_off(theory)):
        return _exact_sentences(theory, lost, trade_off)
    sentence = f"{cause} {lost} can change together without changing the likelihood, at any n."
    if pinned := _pinned(theory):
        sentence += f" The data pin down {pinned}, but neither part of it."
    return sentence


def _pinned(theory: Theory) -> str:
    """The combination of two parameters that a flat direction leaves alone at these values, if there is one."""
    assert theory.closest_pair
    i, j = theory.closest_pair
    if abs(theory.correlation[i, j]) <= 1 - 1e-6:
        return ""
    flat = theory.flat_directions * theory.unit[:, None]
    return combination(theory.names, _weights(len(theory.names), i, j, -(flat[i] @ flat[j]) / (flat[j] @ flat[j])))


def _exact_sentences(theory: Theory, lost: str, trade_off: TradeOff) -> str:
    sentences = [f"{lost} trade off exactly: they can change together without changing the likelihood, at any n."]
    invariants, hubs = trade_off.invariants, trade_off.hubs
    if invariants:
        determined = (
            f"{listed([str(each) for each in invariants])} {'is' if len(invariants) == 1 else 'are'} determined"
        )
        formula = f" (`derived` can report {invariants[0].formula})" if invariants[0].is_product else ""
        sentences.append(f"{'Only' if trade_off.complete else 'But'} {determined}{formula}.")
    elif pinned := _pinned(theory):
        sentences.append(f"Near these values, the data pin down {pinned}.")
    if len(hubs) > 1:
        sentences.append(f"Holding {len(hubs)} of them with `fixed`, such as {listed(hubs)}, cures it.")
    else:
        sentences.append(f"Holding {'any one of them' if ',' in lost else 'either'} with `fixed` cures it.")
    return " ".join(sentences)


def twins_sentence(theory: Theory) -> str:
    """Empty unless the model is identified only locally."""
    if not theory.twins:
        return ""
    first, *others = theory.twins.values
    truths = zip(theory.model.parameters, theory.parameters, first, strict=True)
    changes = listed([f"{name} = {twin:.3g}" for name, truth, twin in truths if twin != truth])
    more = f", as it is at {len(others)} more point{'s' if len(others) > 1 else ''}" if others else ""
    return (
        f"The model is identified only locally: the likelihood is exactly the same with {changes}{more}, so it has "
        f"separate, equally high maxima at any n. `{theory.twins.cure}` would settle it."
    )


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

    pinned = combination(names, _weights(len(names), i, j, -np.sign(rho) * sd[i] / sd[j]))
    alone = f"{names[i]} alone"
    if theory.normal_noise:
        pinned += f" (SD {short(sd[i] * np.sqrt(2 - 2 * abs(rho)))})"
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
    return f"{opening} {name} would be {'determined' if theory.lost[j] else 'far more precise'}."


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
    if unknown := [name for name in fits.model.judged if not fits.errors.count[fits.names.index(name)]]:
        sentences.append(f"No true value is given for {listed(unknown)}, so a bias there would not show.")
    if outliers and outliers.kind == "additive" and outliers.share * outliers.size:
        sentences.append("The fit ignores the outliers, and a larger n does not remove the bias that they cause.")
    return sentences if fits.used else []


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


def combination(names: Sequence[str], weights: Floats) -> str:
    """Such as "ar1 + 0.96 ma1"."""
    terms = []
    for name, weight in zip(names, weights, strict=True):
        if weight:
            size = f"{short(abs(weight))} "
            terms.append(f"{'-' if weight < 0 else '+'} {'' if size == '1 ' else size}{name}")
    return " ".join(sorted(terms, key=lambda term: term[0] == "-")).removeprefix("+ ")


def listed(items: Sequence[str]) -> str:
    if len(items) > 6:
        return f"{', '.join(items[:4])} and {len(items) - 4} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def short(value: float) -> str:
    """To two significant digits, without an exponent where that is easier to read."""
    return f"{float(f'{value:.2g}'):g}"


def _most_to_gain(theory: Theory, among: Sequence[int]) -> int:
    return min(among, key=lambda j: round(_gain(theory, j), 6))


def _gain(theory: Theory, j: int) -> float:
    """The least share of parameter j's SD that is left once one other parameter is known."""
    if not theory.exists:
        return 1.0
    least = theory.sd_knowing[:, j].min()
    return float(least / theory.sd[j]) if np.isfinite(least) else 1.0


def _weights(k: int, i: int, j: int, second: float) -> Floats:
    weights = np.zeros(k)
    weights[i], weights[j] = 1.0, second
    return weights
