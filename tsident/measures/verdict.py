"""The verdict: can this model's parameters be recovered from n observations?

A model is unidentified if its information matrix is singular. Otherwise it is weak if it is identified only
locally or any of `signs` shows, and identified if not. Each parameter is judged in the same way on its own.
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


@dataclass(frozen=True)
class Verdict:
    """`theory` is at the truth, or, for a misspecified structure, at its typical estimate."""

    model: Finding
    parameters: dict[str, Finding]
    misspecified: bool
    theory: Theory
    fits: Tally

    def row(self) -> dict[str, Any]:
        """That of `identifiability.csv`."""
        theory, fits, judged = self.theory, self.fits, self.theory.judged
        yardstick = signs.yardstick(theory, fits)
        has_values = np.isfinite(theory.parameters).all() and not theory.no_bound
        direction = reasons.combination(theory.model.parameters, theory.weakest_direction) if theory.exists else ""
        return {
            "verdict": self.model.verdict,
            "reason": self.model.reason,
            "max_correlation": theory.max_correlation,
            "collinearity": theory.collinearity,
            "multimodal_share": fits.rivals / fits.tried,
            "boundary_share": fits.count(Status.boundary) / fits.tried,
            "min_coverage": float(np.fmin.reduce(fits.wald_coverage[judged])),
            "max_sd_ratio": float(np.fmax.reduce(ratio(fits.sd, yardstick)[judged])),
            "root_gap": theory.model.root_gap(theory.parameters) if has_values else math.nan,
            "weakest_direction": direction,
            "replications": fits.tried,
            "borderline": self.model.borderline,
            "misspecified": self.misspecified,
            "max_rmse_ratio": float(np.fmax.reduce(ratio(fits.rmse, yardstick)[judged])),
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
            }
            for j, (name, finding) in enumerate(self.parameters.items())
        ]


def judge(theory: Theory, fits: Tally) -> Verdict:
    """`fits` are global maximum-likelihood fits of series simulated at the truth, which is where `theory` is."""
    parameters = {name: _judge_parameter(theory, fits, j) for j, name in enumerate(fits.names)}
    return Verdict(_judge_model(theory, fits, parameters), parameters, False, theory, fits)


def judge_misspecified(theory: Theory, fits: Tally) -> Verdict:
    """A structure that cannot hold the truth recovers it at no n, so nothing of it is ever identified."""
    sentences = [reasons.misspecification(fits)]
    if theory.singular:
        sentences.append(f"Its typical estimate is not unique either. {reasons.flat_sentence(theory)}")
    elif troubles := [sign.words for sign in signs.series_signs(fits) if sign.shows]:
        sentences.append(f"Besides, {listed(troubles)}.")
    parameters = {}
    for j, name in enumerate(fits.names):
        grade: Grade = "unidentified" if theory.singular and theory.lost[j] else "weak"
        parameters[name] = Finding(grade, f"Misspecified: the fitted structure has no true {name} to recover.")
    return Verdict(Finding.of("unidentified" if theory.singular else "weak", sentences), parameters, True, theory, fits)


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
    if theory.singular:
        first_lost = theory.closest_pair[0] if theory.closest_pair else int(np.argmax(theory.lost))
        sentences = [reasons.flat_sentence(theory), reasons.help_sentence(theory, first_lost), _recovered(sound)]
        return Finding.of("unidentified", sentences)

    found = signs.model_signs(theory, fits)
    troubles = [sign.words for sign in found if sign.shows]
    if not theory.exists and not theory.no_bound:
        beyond_doubt = "The model itself lies at the boundary, where no bound holds."
        return Finding.of("weak", [beyond_doubt, _at_this_n(troubles), _recovered(sound)])

    if theory.twins:
        return Finding.of("weak", [reasons.twins_sentence(theory), _at_this_n(troubles), _recovered(sound)])

    doubt = _doubt(found, fits)
    if troubles:
        ailing = [j for j in theory.judged if fits.names[j] not in sound]
        sentences = [reasons.trade_off_sentence(theory), _at_this_n(troubles), reasons.best_help(theory, ailing)]
        return Finding.of("weak", [*sentences, _recovered(sound), *reasons.caveats(theory, fits), doubt], bool(doubt))

    sentences = [f"The estimates of {listed(judged)} behave as theory says.", reasons.trade_off_sentence(theory)]
    if theory.no_bound:
        sentences = [f"The estimates of {listed(judged)} show no sign of trouble.", *reasons.caveats(theory, fits)]
    if others := [name for name, finding in parameters.items() if finding.verdict == "weak"]:
        sentences.append(f"Those of {listed(others)}, which this verdict is not about, do not.")
    return Finding.of("identified", [*sentences, doubt], bool(doubt))


def _judge_parameter(theory: Theory, fits: Tally, j: int) -> Finding:
    name = fits.names[j]
    if theory.singular and theory.lost[j]:
        cause = f"{name} can change without changing the likelihood, at any n."
        return Finding.of("unidentified", [cause, reasons.help_sentence(theory, j)])

    if np.isfinite(other := theory.twin_values[j]):
        return Finding.of("weak", [f"Identified only locally: {name} = {other:.3g} can fit exactly as well."])

    found = signs.parameter_signs(theory, fits, j)
    doubt = _doubt(found, fits)
    if troubles := [sign.words for sign in found if sign.shows]:
        return Finding.of("weak", [_at_this_n(troubles), reasons.help_sentence(theory, j), doubt], bool(doubt))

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
