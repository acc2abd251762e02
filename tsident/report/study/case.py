"""The part of a case study's report that is about the data: each model's fit, checks and forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsident.arrays import Floats
from tsident.estimators.estimator import Estimator
from tsident.estimators.fits import Status
from tsident.families.statespace.nongaussian.recorded import recordings
from tsident.report.drawing import Drawing
from tsident.report.page import Section
from tsident.report.series import tables as fit_tables
from tsident.report.series.fitted_model import FitReport
from tsident.series.fitted import Fitted
from tsident.series.forecasts import default_horizon
from tsident.series.prepared import PreparedSeries
from tsident.study.analysis import CellResult
from tsident.study.files import slug
from tsident.study.manifest import Manifest


def case_report(
    manifest: Manifest, results: list[CellResult]
) -> tuple[dict[str, pd.DataFrame], list[Drawing], list[Section]]:
    assert manifest.case
    prepared, config = PreparedSeries.rebuild(manifest.case), manifest.config
    # One season for all the models, so that their checks and their baselines compare.
    prepared = replace(prepared, season=next(filter(None, (c.generator.model.season for c in manifest.cells)), None))
    reports, ends = [], _listed_ends(results, len(prepared.values))
    for result in results:
        if result.fit is None:
            continue
        model, fit = result.fit
        names = model.quantities.names
        values, se, lower, upper = (
            np.array([fit[f"{kind}.{name}"][0] for name in names]) for kind in ("estimate", "se", "lower", "upper")
        )
        outcome = (float(fit["loglik"][0]), Status(fit["status"][0]), str(fit["message"][0]))
        fitted = Fitted(prepared, model, Estimator("exact_ml"), config["level"], values, se, lower, upper, *outcome)
        draws = result.posteriors.first if result.posteriors else None
        horizon = config.get("forecast", default_horizon(prepared))
        flat = None if draws is None else draws.reshape(-1, len(names))
        reports.append(FitReport(result.cell.name, fitted, horizon, config["holdout"], flat, config["seed"], ends))
    if not reports:
        return {}, [], []

    stems = dict.fromkeys(stem for report in reports for stem in report.frames)
    frames = {
        stem: pd.concat([r.frames[stem] for r in reports if stem in r.frames], ignore_index=True) for stem in stems
    }
    drawings = [drawing for report in reports for drawing in report.drawings(slug(report.name))]
    about = [f"{prepared.label()}: {prepared.count:,} values from {prepared.source}.", *prepared.notes]
    caveats = list(dict.fromkeys(filter(None, (report.fitted.model.forecast_caveat for report in reports))))
    fits = [fit_tables.models_table(frames), fit_tables.estimates_table(frames["fit"])]
    checks = [fit_tables.diagnostics_table(frames["diagnostics"]), *fit_tables.arima_tables(frames).values()]
    ahead = [fit_tables.forecast_table(frames["forecast"])] if "forecast" in frames else []
    sections = [
        Section("Fits to the data", about, tables=fits),
        Section("Checks", [line for report in reports for line in report.left_out], tables=checks),
        Section("Forecasts", caveats, tables=[*fit_tables.holdout_tables(frames), *ahead]),
    ]
    return frames, drawings, sections


def _listed_ends(results: list[CellResult], n: int) -> Floats | None:
    """A single series' intervals (2, n), if any model takes them. Every model's holdout is then scored by them."""
    for model in (result.fit[0] for result in results if result.fit and not result.fit[0].observation_shape):
        for recorded in recordings(model).values():
            if len(recorded.lower) == n:
                return np.array([recorded.lower, recorded.upper], dtype=float)
    return None
