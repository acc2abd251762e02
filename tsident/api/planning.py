"""Planning a study from Python."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tsident.api.display import Block, Shown
from tsident.report.study import plan as report
from tsident.study.config.loading import load_study
from tsident.study.plan import Asked, plan_study
from tsident.study.progress import Progress
from tsident.study.runner import prepare_design

MAX_MODELS = 8  # Shown. The DataFrames have them all.
COLUMNS = {  # For a table without rows.
    "tests": ["model", "test", "estimator", "n_needed", "n_simulated"],
    "correlations": ["model", "n", "parameter", "other", "correlation"],
}


class Plan(Shown):
    """What `plan` returns. Its DataFrames are the lists of `tsident plan --json`; an n that was not found is NaN."""

    def __init__(self, document: Mapping[str, Any], blocks: list[Block]) -> None:
        self.parameters, self.models = _frame(document, "parameters"), _frame(document, "models")
        self.tests, self.correlations = _frame(document, "tests"), _frame(document, "correlations")
        self._shown = blocks

    def _blocks(self) -> Iterator[Block]:
        yield from self._shown


def plan(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    sd: float | None = None,
    power: float | None = None,
    simulate: bool = True,
    effort: float = 1.0,
) -> Plan:
    """What theory predicts for a study, given as a config's path or as a mapping, without running it.

    `sd` also finds the n at which each parameter's RMSE falls to it, and `power` the n at which each test has that
    power. Unless `simulate` is false, theory's n is checked by simulation, which can take half a minute a model,
    times `effort`.
    """
    study, asked = load_study(config), Asked(sd, power, bool(simulate), effort)
    asked.check(study)
    design = prepare_design(study, Progress())
    planned = plan_study(design, asked, Progress(), len(study.models))
    blocks: list[Block] = [f"Plan for {study.name}", *design.notes]
    blocks += report.plan_blocks(planned, MAX_MODELS, len(study.models), "`.parameters`")
    return Plan(report.plan_document(planned), blocks)


def _frame(document: Mapping[str, Any], key: str) -> pd.DataFrame:
    frame = pd.DataFrame(document[key]) if document[key] else pd.DataFrame(columns=COLUMNS[key])
    return frame.astype({column: float for column in frame.columns if column.startswith("n_")})
