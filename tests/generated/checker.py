"""Run tsident on a generated model, as a user would, and set what it says against the oracles."""

import re
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isnan, nan
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import tsident
from tests.generated.equations import Model
from tests.generated.generator import Case
from tests.generated.moments import Moments

ONLY_LOCALLY = "identified only locally"
CURE = re.compile(r"((?:`[^`]+`(?:,? and |, )?)+) would settle it")
EQUIVALENT = re.compile(r"exactly the same with (.*?)(?:, as it is|, so it has|\.(?:\s|$))")
ASSIGNMENT = re.compile(r"(\w+) = (-?\d+\.?\d*(?:e[-+]?\d+)?)")
PRINTED = 0.01  # A printed value is within this share of the exact one.
CURED_SERIES = 2  # Only the structure of a cured model is asked for.

FAULTS = {
    "error": "tsident refused the model, or failed",
    "verdict": "wrong structural verdict",
    "parameters": "wrong set of unidentified parameters",
    "missed": "a known equivalent point was not reported",
    "false": "a reported equivalent point is not one",
    "cure": "a printed cure fails",
}


@dataclass(frozen=True)
class Verdict:
    verdict: str
    reason: str
    unidentified: frozenset[str]
    search_failures: float  # NaN if it is not given.
    series: int


@dataclass
class Outcome:
    case: Case
    unidentified: frozenset[str]  # By the oracles.
    said: Verdict | None = None
    points: int = 0  # How many reported equivalent points could be read, and so were checked.
    cures: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # By the keys of FAULTS.

    @property
    def fits(self) -> int:
        """How many fits of an identified model were compared with the truth's log-likelihood."""
        return 0 if self.unidentified or not self.said or isnan(self.said.search_failures) else self.said.series

    @property
    def failed_searches(self) -> int:
        return round(self.fits * self.said.search_failures) if self.fits else 0


def config(model: Model, n: int, series: int) -> dict[str, Any]:
    study = {"seed": 1, "replications": series, "verdicts": {"replications": series}, "sample_sizes": [n]}
    return study | {"estimators": ["exact_ml"], "models": {"generated": dict(model)}}


def ask(model: Model, n: int, series: int) -> Verdict:
    """tsident's verdict, from its files."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        tsident.run(config(model, n, series), folder, workers=1, figures=False)
        row = pd.read_csv(Path(folder, "identifiability.csv")).iloc[0]
        parameters = pd.read_csv(Path(folder, "parameters.csv"))
    unidentified = frozenset(parameters["parameter"][parameters["verdict"] == "unidentified"])
    return Verdict(row["verdict"], str(row["reason"]), unidentified, row.get("search_failures", nan), series)


def unidentified_by_oracle(case: Case, model: Model) -> frozenset[str]:
    """Of the case's model, or of a changed one."""
    if case.has_too_few_moments and case.unidentified.isdisjoint(model.get("fixed", ())):
        return case.unidentified
    return Moments(model, case.n).rank().unidentified


def check(case: Case, series: int) -> Outcome:
    outcome = Outcome(case, unidentified_by_oracle(case, case.model))
    try:
        outcome.said = said = ask(case.model, case.n, series)
    except Exception as error:
        outcome.faults["error"] = f"{type(error).__name__}: {error}"
        return outcome

    expected = f"The oracle's unidentified parameters are {sorted(outcome.unidentified)}"
    if (said.verdict == "unidentified") != bool(outcome.unidentified):
        outcome.faults["verdict"] = f"{expected}, and the verdict is {said.verdict}."
    elif said.unidentified != outcome.unidentified:
        outcome.faults["parameters"] = f"{expected}, and tsident's are {sorted(said.unidentified)}."
    if case.equivalents and not outcome.unidentified and ONLY_LOCALLY not in said.reason:
        outcome.faults["missed"] = f"The distribution is the same with {case.equivalents[0]}."
    if point := reported_point(said.reason):
        outcome.points += 1
        if not is_real(case, point):
            outcome.faults["false"] = f"The moments are not the same at or near {point}."
    for cure in printed_cures(said.reason):
        outcome.cures += 1
        if fault := fault_of_cure(case, cure):
            outcome.faults["cure"] = f"With {cure}, {fault}"
    return outcome


def reported_point(reason: str) -> dict[str, float]:
    """The changes that give the first equivalent point. Empty if there is none, or if the list is cut short."""
    found = EQUIVALENT.search(reason)
    if not found or found[1].endswith(" more"):
        return {}
    return {name: float(value) for name, value in ASSIGNMENT.findall(found[1])}


def is_real(case: Case, printed: Mapping[str, float]) -> bool:
    """Whether an equivalent point other than the truth rounds to the printed one."""
    moments, truth = Moments(case.model, case.n), case.model["values"]

    def rounds_to_it(point: Mapping[str, float]) -> bool:
        moved = any(abs(point[name] - truth[name]) > 1e-6 * abs(truth[name]) for name in printed)
        return moved and all(abs(point[name] - value) <= PRINTED * abs(value) for name, value in printed.items())

    # Three digits of a frequency can be too few to start from. So known values that round to them are tried first.
    known = [(name, value) for point in case.equivalents for name, value in point.items() if name in printed]
    sharpened = {name: value for name, value in known if abs(value - printed[name]) <= PRINTED * abs(value)}
    found = (moments.equivalent_near(start) for start in ({**printed, **sharpened}, printed))
    return any(point and rounds_to_it(point) for point in found)


def printed_cures(reason: str) -> list[dict[str, Any]]:
    """Each as the keys that it gives the model."""
    return [yaml.safe_load("\n".join(re.findall("`([^`]+)`", keys))) for keys in CURE.findall(reason)]


def fault_of_cure(case: Case, cure: Mapping[str, Any]) -> str:
    """Empty if it works."""
    cured = case.model | dict(cure)
    try:
        said = ask(cured, case.n, CURED_SERIES)
    except Exception as error:
        return f"the model does not run: {error}"
    if left := unidentified_by_oracle(case, cured):
        return f"the oracle finds {sorted(left)} unidentified."
    try:
        if left := [point for point in case.equivalents if allows(cured, case.n, point)]:
            return f"the equivalent point {left[0]} is left."
    except (NameError, SyntaxError) as error:
        return f"the oracle cannot read a constraint: {error}"
    if said.verdict == "unidentified" or ONLY_LOCALLY in said.reason:
        return f"tsident says: {said.reason}"
    return ""


def allows(model: Model, n: int, changes: Mapping[str, float]) -> bool:
    """Whether the model's `fixed`, `ranges` and `constraints` leave in the truth with these changes."""
    if not changes.keys().isdisjoint(model.get("fixed", ())):
        return False
    point = model["values"] | dict(changes)
    for name, (lower, upper) in model.get("ranges", {}).items():
        if not float(-inf if lower is None else lower) <= point[name] <= float(inf if upper is None else upper):
            return False
    return all(Moments(model, n).meets(constraint, changes) for constraint in model.get("constraints", []))


def save(outcome: Outcome, series: int, folder: Path) -> Path:
    """As a config for `tsident run`, headed by how it was made and what went wrong."""
    case = outcome.case
    notes = [f"Seed {case.seed}, form {case.form}: {', '.join(case.parts)}."]
    notes += [f"{FAULTS[kind]}. {text}" for kind, text in outcome.faults.items()]
    notes += [f"{outcome.failed_searches} of {outcome.fits} searches failed."] * bool(outcome.failed_searches)
    notes += [f"{outcome.said.verdict}: {outcome.said.reason}"] if outcome.said else []
    body = yaml.safe_dump(config(case.model, case.n, series), sort_keys=False, default_flow_style=None, width=120)
    path = folder / f"{case.name}.yaml"
    path.write_text("".join(f"# {' '.join(note.split())}\n" for note in notes) + body, encoding="utf-8")
    return path
