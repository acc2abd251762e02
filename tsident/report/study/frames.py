"""A study's CSV files, as data frames by file stem."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tsident.measures.posterior import draws_frame
from tsident.study.analysis import CellResult

Rows = Iterator[dict[str, Any]]


def study_frames(results: list[CellResult]) -> dict[str, pd.DataFrame]:
    """Only the files that have rows."""
    makers: dict[str, Callable[[CellResult], Iterable[dict[str, Any]]]] = {
        "summary": CellResult.summary,
        "tests": CellResult.tests,
        "forecast_accuracy": lambda result: result.forecasts,
        "state_recovery": CellResult.state_recovery,
        "ranks": _ranks,
        "identifiability": _verdict,
        "parameters": _parameters,
        "correlations": _correlations,
        "comparison": _comparison,
        "posterior": _posterior,
        "order_selection": _selection,
        "failures": _failures,
    }
    frames = {stem: pd.DataFrame([row for result in results for row in rows(result)]) for stem, rows in makers.items()}
    return {stem: frame for stem, frame in frames.items() if len(frame)}


def draws_table(results: list[CellResult]) -> pd.DataFrame | None:
    """The draws of each cell's first data set, in long form."""
    parts = [
        draws_frame(result.posteriors.names, result.posteriors.first)
        .melt(["chain", "draw"], var_name="parameter")
        .assign(**result.keys, replication=result.posteriors.first_replication)
        for result in results
        if result.posteriors and result.posteriors.first is not None
    ]
    return pd.concat(parts)[["model", "n", "replication", "chain", "draw", "parameter", "value"]] if parts else None


def _verdict(result: CellResult) -> Rows:
    if result.verdict:
        yield result.keys | result.verdict.row()


def _parameters(result: CellResult) -> Rows:
    for row in result.verdict.parameter_rows() if result.verdict else ():
        yield result.keys | row


def _correlations(result: CellResult) -> Rows:
    if not (result.theory and result.probe):
        return
    names, k = result.theory.names, len(result.theory.parameters)
    sampled = result.posteriors and result.posteriors.summaries
    matrices = {
        "information": np.pad(result.theory.information, (0, len(names) - k), constant_values=np.nan),
        "theory": result.theory.correlation,
        "simulation": result.probe.correlation,
        "posterior": result.posteriors.correlation
        if result.posteriors and sampled
        else np.full((len(names),) * 2, np.nan),
    }
    for i, j in zip(*np.triu_indices(len(names)), strict=True):
        yield (
            result.keys
            | {"parameter": names[i], "other": names[j]}
            | {key: each[i, j] for key, each in matrices.items()}
        )


def _comparison(result: CellResult) -> Rows:
    if result.posteriors and result.posteriors.summaries and result.probe:
        bound = result.theories[result.probe.model].sd
        for j, row in enumerate(result.posteriors.across().reset_index().to_dict("records")):
            first = {"parameter": row.pop("parameter"), "crlb_sd": bound[j], "simulation_sd": result.probe.sd[j]}
            yield result.keys | first | row


def _posterior(result: CellResult) -> Rows:
    for summary in result.posteriors.summaries if result.posteriors else ():
        for row in summary.reset_index().to_dict("records"):
            yield result.keys | {"replication": row.pop("replication")} | row


def _ranks(result: CellResult) -> Rows:
    """Only of quantities whose truth is drawn: another's rank is not uniform even for an exact posterior."""
    for estimator, tally in result.tallies.items():
        for name, truth, counts in zip(tally.names, tally.truth, tally.ranks, strict=True):
            if counts.any() and np.isnan(truth):
                keys = result.keys | {"estimator": estimator, "parameter": name}
                yield from (keys | {"bin": i, "count": count} for i, count in enumerate(counts.tolist(), 1))


def _selection(result: CellResult) -> Rows:
    return (result.keys | row for row in result.selection)


def _failures(result: CellResult) -> Rows:
    for name, tally in result.tallies.items():
        for (status, message), count in sorted(tally.causes.items(), key=lambda item: (-item[0][0], -item[1])):
            outcome = {"status": status.name, "message": message, "count": count, "share": count / tally.tried}
            yield result.keys | {"estimator": name} | outcome
