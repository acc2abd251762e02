"""The verdict: can this model's parameters be recovered from n observations?

A model is unidentified if its likelihood is constant along a curve through the truth. Otherwise it is weak if it is
identified only locally, if its information is singular, or if any of `signs` shows; and identified if not. Each
parameter is judged in the same way on its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tsident.estimators.fits import Status
from tsident.measures import reasons, signs
from tsident.measures.moments import ratio
from tsident.measures.reasons import listed
from tsident.measures.search_failures import SearchedTally
from tsident.measures.signs import Sign
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory

Grade = Literal["identified", "weak", "unidentified"]


@dataclass(frozen=True)
class Finding:
    verdict: Grade
    reason: str
    borderline: bool = False  # Whether Monte Carlo error could overturn it.

    @classmethod
    def of(cls, verdict: Grade, sentences: Sequence[str], borderline: bool = False) -> "Finding":
        return cls(verdict, " ".join(filter(None, sentences)), borderline)


NO_FITS = Finding("weak", "No fit is left to judge by.", borderline=True)


@dataclass(frozen=True)
class Verdict:
    """`theory` is at the truth, or, for a misspecified structure, at its typical estimate."""

    model: Finding
    parameters: dict[str, Finding]
    misspecified: bool
    theory: Theory
    fits: SearchedTally

    def row(self) -> dict[str, Any]:
        """That of `identifiability.csv`."""
        theory, fits, judged = self.theory, self.fits, self.theory.judged
        yardstick = signs.yardstick(theory, fits)
        has_values = np.isfinite(theory.parameters).all() and not theory.no_bound
        has_direction = theory.exists or theory.singular
        direction = reasons.combination(theory.model.parameters, theory.weakest_direction) if has_direction else ""
        coverage = fits.wald_coverage[judged]
        return {
            "verdict": self.model.verdict,
            "reason": self.model.reason,
            "max_correlation": theory.max_correlation,
            "collinearity": theory.collinearity,
            "multimodal_share": float(ratio(fits.rivals, fits.tried)),
            "boundary_share": float(ratio(fits.count(Status.boundary), fits.tried)),
            "min_coverage": float(np.fmin.reduce(coverage)),
            "max_sd_ratio": float(np.fmax.reduce(ratio(fits.sd, yardstick)[judged])),
            "root_gap": theory.model.root_gap(theory.parameters) if has_values else math.nan,
            "weakest_direction": direction,
            "replications": fits.tried + fits.search_failures,
            "borderline": self.model.borderline,
            "misspecified": self.misspecified,
            "max_rmse_ratio": float(np.fmax.reduce(ratio(fits.rmse, yardstick)[judged])),
            "search_failures": fits.failed_share,
            "intervals": int(fits.with_se[judged][np.argmin(np.nan_to_num(coverage, nan=2.0))]),
        }

    def parameter_rows(self) -> list[dict[str, Any]]:
        """Those of `parameters.csv`."""
        fits = self.fits
        return [
            {
                "parameter": name,
                "verdict": finding.verdict,
                "reason": finding.reason,
                "borderline": finding.borderline,
                "truth": fits.truth[j],
                "bias": fits.bias[j],
                "rmse": fits.rmse[j],
                "crlb_sd": math.nan if self.misspecified else self.theory.sd[j],
                "coverage": fits.wald_coverage[j],
                "intervals": int(fits.with_se[j]),
            }
            for j, (name, finding) in enumerate(self.parameters.items())
        ]


def judge(theory: Theory, fits: SearchedTally) -> Verdict:
    """`fits` are global maximum-likelihood fits of series simulated at the truth, which is where `theory` is."""
    parameters = {name: _judge_parameter(theory, fits, j) for j, name in enumerate(fits.names)}
    finding = _judge_model(theory, fits, parameters)
    finding = Finding.of(finding.verdict, [finding.reason, reasons.search_sentence(fits)], finding.borderline)
    return Verdict(finding, parameters, False, theory, fits)


def judge_misspecified(theory: Theory, fits: SearchedTally) -> Verdict:
    """A structure that cannot hold the truth recovers it at no n, so nothing of it is ever identified."""
    sentences = [reasons.misspecification(fits)]
    if theory.unidentified:
        sentences.append(f"Its typical estimate is not unique either. {reasons.flat_sentence(theory)}")
    elif troubles := [sign.words for sign in signs.series_signs(fits) if sign.shows]:
        sentences.append(f"Besides, {listed(troubles)}.")
    parameters = {}
    for j, name in enumerate(fits.names):
        grade: Grade = "unidentified" if theory.lost[j] else "weak"
        parameters[name] = Finding(grade, f"Misspecified: the fitted structure has no true {name} to recover.")
    finding = Finding.of("unidentified" if theory.unidentified else "weak", sentences)
    return Verdict(finding, parameters, True, theory, fits)


def typical_estimate(fits: Tally) -> np.ndarray | None:
    """The estimate nearest the middle of them all. Unlike their mean, it is sure to be an admissible model."""
    if not fits.used:
        return None
    k = len(fits.model.parameters)
    sample, sd = fits.sample[:, :k], fits.values.sd[:k]
    distances = np.abs(sample - np.median(sample, axis=0)) / np.where(sd > 0, sd, 1.0)
    return sample[np.argmin(distances.sum(axis=1))]


def _judge_model(theory: Theory, fits: Tally, parameters: dict[str, Finding]) -> Finding:
    judged = theory.model.judged
    sound = [name for name in (*judged, *theory.model.quantities.formulas) if parameters[name].verdict == "identified"]
    if theory.unidentified:
        return Finding.of(
            "unidentified", [reasons.flat_sentence(theory), reasons.cure_sentence(theory), _recovered(sound)]
        )

    found = signs.model_signs(theory, fits) if fits.tried else []
    troubles = [sign.words for sign in found if sign.shows]
    if causes := _weak_at_any_n(theory):
        return Finding.of("weak", [*causes, _at_this_n(troubles), _recovered(sound)])
    if not fits.tried:
        return NO_FITS

    doubt = _doubt(found, fits)
    if troubles:
        ailing = [j for j in theory.judged if fits.names[j] not in sound]
        sentences = [reasons.trade_off_sentence(theory), _at_this_n(troubles), doubt, reasons.best_help(theory, ailing)]
        return Finding.of("weak", [*sentences, _recovered(sound), *reasons.caveats(theory, fits)], bool(doubt))

    has_bound = theory.exists and not theory.no_bound and not theory.model.has_random_information
    sound_ones, other_ones = ("behave as theory says", "do not") if has_bound else ("show no sign of trouble", "do")
    sentences = [f"The estimates of {listed(judged)} {sound_ones}."]
    if others := [name for name, finding in parameters.items() if finding.verdict == "weak"]:
        sentences.append(f"Those of {listed(others)}, which this verdict is not about, {other_ones}.")
    sentences += [reasons.trade_off_sentence(theory)] if has_bound else reasons.caveats(theory, fits)
    return Finding.of("identified", [*sentences, doubt], bool(doubt))


def _weak_at_any_n(theory: Theory) -> list[str]:
    """Sentences on what is wrong at the true values themselves, short of a flat likelihood."""
    sentences = []
    if len(theory.equivalents):
        sentences += [reasons.equivalents_sentence(theory), reasons.cure_sentence(theory)]
    if not theory.exists and theory.on_boundary:
        sentences.append("The model itself lies at the boundary, where no bound holds.")
    elif theory.singular:
        sentences.append(reasons.singular_sentence(theory))
    return sentences


def _judge_parameter(theory: Theory, fits: Tally, j: int) -> Finding:
    name = fits.names[j]
    if theory.lost[j]:
        return Finding(
            "unidentified", f"{name} can change without changing the likelihood{reasons.extent_of(theory, [j])}."
        )
    if np.isfinite(other := theory.equivalent_values[j]):
        shown = reasons.apart_from(theory.values[j], other)
        return Finding("weak", f"Identified only locally: {name} = {shown} can fit exactly as well.")
    if theory.identification and np.isnan(theory.values[j]):
        return Finding("weak", f"{name} is undefined at the true values, so there is nothing to recover.")
    if not fits.tried:
        return NO_FITS

    found = signs.parameter_signs(theory, fits, j)
    troubles = [sign.words for sign in found if sign.shows]
    if theory.irregular[j] and theory.exists:
        cause = f"The information is singular, so {name} has no bound, though its estimates converge."
        return Finding.of("weak", [cause, _at_this_n(troubles)])
    doubt = _doubt(found, fits)
    if troubles:
        return Finding.of("weak", [_at_this_n(troubles), doubt, reasons.help_sentence(theory, j)], bool(doubt))

    evidence = " and ".join(sign.words for sign in found if sign.kind in ("coverage", "rmse"))
    unbounded = "" if theory.exists else "There is no bound to set its error against."
    opening = "Recovered well" if fits.errors.count[j] else "No sign of trouble, though no true value is given"
    return Finding.of("identified", [": ".join(filter(None, [opening, evidence])) + ".", unbounded, doubt], bool(doubt))


def _doubt(found: list[Sign], fits: Tally) -> str:
    """A sentence if Monte Carlo error could overturn the verdict. One sign beyond doubt settles that it is weak."""
    worst = max(found, key=lambda sign: sign.excess)
    if not worst.in_doubt:
        return ""
    if worst.shows:
        return f"Borderline: {fits.tried:,} series cannot tell that from the limit of {worst.limit}."
    return f"Borderline: {worst.words}, which {fits.tried:,} series cannot tell from the limit of {worst.limit}."


def _at_this_n(troubles: list[str]) -> str:
    return f"At this n, {listed(troubles)}." if troubles else ""


def _recovered(names: list[str]) -> str:
    if not names:
        return ""
    return f"But {listed(names)} {'is' if len(names) == 1 else 'are'} recovered well."
