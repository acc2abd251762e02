"""What a reader must know before trusting a study's results."""

from collections.abc import Iterator

import numpy as np

from tsident.estimators.fits import Status
from tsident.measures.posterior import unmixed_warning
from tsident.measures.tally import Tally
from tsident.study.analysis import CellResult

MANY_STUCK = 0.05  # A larger share of fits that did not converge is worth a warning.
MOST_SHOWN = 3  # Warnings of one kind; the rest are counted.


def study_warnings(results: list[CellResult]) -> list[str]:
    failed = sorted((each for result in results for each in _failed(result)), key=lambda pair: -pair[0])
    unsettled = [text for result in results for text in _unsettled(result)]
    return [
        *(text for result in results for text in _about_the_data(result)),
        *_at_most([text for _, text in failed], "have failed fits; see failures.csv"),
        *_at_most(unsettled, "have such trouble; see the report"),
    ]


def _about_the_data(result: CellResult) -> Iterator[str]:
    """Why a case study's own fit is in doubt."""
    if result.fit is None:
        return
    _, columns = result.fit
    status, message = Status(columns["status"][0]), str(columns["message"][0])
    has_every_se = all(np.isfinite(column[0]) for name, column in columns.items() if name.startswith("se."))
    if message and (status != Status.ok or not has_every_se):
        yield f"{result.cell.name}, fitted to the data: {message}."


def _failed(result: CellResult) -> Iterator[tuple[float, str]]:
    """Each estimator's share of failed fits, and that in words."""
    for name, tally in result.tallies.items():
        if failures := tally.count(Status.failed):
            yield failures / tally.tried, f"{_place(result)}, {name}: {_count(tally, Status.failed, 'failed')}"


def _unsettled(result: CellResult) -> Iterator[str]:
    """Searches that did not converge, and chains that did not mix."""
    for name, tally in result.tallies.items():
        if tally.count(Status.not_converged) > MANY_STUCK * tally.tried:
            yield f"{_place(result)}, {name}: {_count(tally, Status.not_converged, 'did not converge')}"
    posteriors = result.posteriors
    if posteriors and posteriors.failures:
        yield f"{_place(result)}: {posteriors.failures} data set(s) could not be sampled. Check n and the priors."
    if posteriors and posteriors.summaries and (warning := unmixed_warning(posteriors.across())):
        yield f"{_place(result)}: {warning}"


def _place(result: CellResult) -> str:
    return f"{result.cell.name}, n = {result.cell.n}"


def _count(tally: Tally, status: Status, outcome: str) -> str:
    cause, times = tally.commonest_cause(status)
    if times < tally.count(status):
        cause = f"for {times:,} of them, {cause}"
    return f"{tally.count(status):,} of {tally.tried:,} fits {outcome} ({cause})."


def _at_most(lines: list[str], rest: str) -> list[str]:
    if len(lines) <= MOST_SHOWN + 1:
        return lines
    return [*lines[:MOST_SHOWN], f"{len(lines) - MOST_SHOWN} more rows {rest}."]
