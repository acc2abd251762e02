"""The series that `tsident fit` reads, and the regression that `--regressor` and `--trend` ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tsident.cli.series_options import read_file
from tsident.errors import InputError, KeyedError
from tsident.families.arima import Arima
from tsident.families.effects import Regressor, with_columns
from tsident.series.prepared import PreparedSeries
from tsident.study.case import Case


def read_regression(
    errors: Arima, columns: Sequence[str], trend: bool, source: Mapping[str, Any]
) -> tuple[PreparedSeries, Arima]:
    """The series, and the model with these columns of its file as regressors."""
    if "" in columns:
        raise InputError("--regressor needs the name of a column.")
    for column in columns:
        if columns.count(column) > 1:
            raise InputError(f"--regressor: '{column}' is given twice. Keep one.")
    case = Case(*read_file(**source), holdout=0)
    try:
        regressors = with_columns([Regressor(name=column) for column in columns], case)
        model = replace(errors, regressors=tuple(regressors), trend=trend)
        model.check_series(case.values)
    except KeyedError as error:
        flag = "--trend" if error.path[0] == "trend" else "--regressor"
        raise InputError(f"{flag}: {error}") from None
    return replace(case.prepared, season=model.season, notes=case.notes), model
