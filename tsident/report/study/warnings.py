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
    undefined = [text for result in results for text in _undefined(result)]
    unscored = [text for result in results for text in _unscored(result)]
    return [
        *(text for result in results for text in _about_the_data(result)),
        *_at_most([text for _, text in failed], "have failed fits; see failures.csv"),
        *_at_most(unsettled, "have such trouble; see the report"),
        *_at_most(undefined, "have undefined values; see summary.csv and tests.csv"),
        *_at_most(unscored, "leave series out; see the `failures` of each file"),
        *_forecasts_with_outliers(results),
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


def _undefined(result: CellResult) -> Iterator[str]:
    """Quantities and tests that are missing from fits that did not fail, or from a posterior's draws."""
    for name, share in result.posteriors.undefined_shares() if result.posteriors else ():
        yield f"{_place(result)}: {name} is undefined in {share:.1%} of the posterior's draws. The rest are used."
    for estimator, tally in result.tallies.items():
        place, formulas = f"{_place(result)}, {estimator}", tally.model.quantities.formulas
        undefined = set()
        for j in np.flatnonzero(tally.given).tolist():
            name, absent = tally.names[j], tally.used - tally.values.count[j]
            if absent:
                undefined.add(name)
                cause = "the estimator did not return it"
                if name in formulas:
                    cause = f"{formulas[name].text} has no finite value at their estimates"
                yield f"{place}: {name} is undefined in {absent:,} of {tally.used:,} fits ({cause})."
            if name in formulas and _lacks_truth(tally, j):
                yield (
                    f"{place}: {name} is undefined at {'some of ' * tally.estimand.drawn}the true values, "
                    "so its bias and coverage cannot be measured there."
                )
        for name, given in tally.tests.given.items() if tally.tests else ():
            if tally.used and not given and name not in undefined:
                yield f"{place}: the test of {name} has no rejection rate, since no fit gave an interval or a p-value."


def _lacks_truth(tally: Tally, j: int) -> bool:
    """Whether derived quantity j is without a true value although the parameters have theirs."""
    k = len(tally.model.parameters)
    if tally.estimand.drawn:
        has_truths = (tally.errors.count[:k] == tally.values.count[:k]).all()
        return bool(has_truths and tally.errors.count[j] < tally.values.count[j])
    return bool(np.isfinite(tally.truth[:k]).all() and np.isnan(tally.truth[j]))


def _unscored(result: CellResult) -> Iterator[str]:
    """Series that a state's, a forecast's or an order's row leaves out."""
    for estimator, tally in result.tallies.items():
        for row in tally.states.rows() if tally.states else ():
            if absent := tally.used - row["replications"]:
                yield (
                    f"{_place(result)}, {estimator}: the state {row['state']} is undefined in {absent:,} of "
                    f"{tally.used:,} fits (the data do not determine it, or the estimate is not a whole, valid model)."
                )
        forecasts = [row for row in result.forecasts if row["estimator"] == estimator and row["failures"]]
        if forecasts:
            row = max(forecasts, key=lambda row: row["failures"])
            yield (
                f"{_place(result)}, {estimator}: {row['failures']:,} of {row['failures'] + row['forecasts']:,} "
                "series have no forecast (the fit failed, the estimate is not a whole, valid model, or the past "
                "does not determine one). Its errors are over the rest, so compare them with care."
            )
    for row in result.selection[:1]:
        if row["failures"]:
            yield f"{_place(result)}: no order could be fitted to {row['failures']:,} series."


def _forecasts_with_outliers(results: list[CellResult]) -> Iterator[str]:
    for result in results:
        outliers = result.cell.generator.outliers
        if result.forecasts and outliers and outliers.kind == "additive" and outliers.share * outliers.size:
            yield "The true model's forecasts take no account of additive outliers, so a fit can do better."
            return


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
