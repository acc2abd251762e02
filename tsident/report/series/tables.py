"""Tables about fitted models, made from their CSV frames."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from tsident.arrays import Floats
from tsident.report.frame_table import Formats, frame_table
from tsident.report.numbers import brief, fixed, p_value
from tsident.report.table import Table

Frames = Mapping[str, pd.DataFrame]
TESTS = {
    "ljung_box": "Ljung-Box",
    "box_pierce": "Box-Pierce",
    "mcleod_li": "McLeod-Li (squares)",
    "jarque_bera": "Jarque-Bera",
    "shapiro_wilk": "Shapiro-Wilk",
    "durbin_watson": "Durbin-Watson",
    "r_squared": "R²",
}


def case_tables(frames: Frames) -> list[Table]:
    """What the terminal shows of a case study."""
    return [estimates_table(frames["fit"]), models_table(frames), *holdout_tables(frames)]


def estimates_table(fit: pd.DataFrame) -> Table:
    rows = fit.to_dict("records")
    digits = [
        4 + (math.floor(math.log10(abs(r["estimate"]) / r["se"] / 10)) if abs(r["estimate"]) > 100 * r["se"] else 0)
        for r in rows
    ]
    shown = fit.assign(estimate=[brief(r["estimate"], min(d, 15)) for r, d in zip(rows, digits, strict=True)])
    formats: dict = {"estimate": ("estimate", str), "se": ("SE", brief)}
    if fit["t"].notna().any():
        formats |= {"t": ("t", fixed), "p_value": ("p", p_value)}
    if fit["posterior_mean"].notna().any():
        formats |= {"posterior_mean": ("post. mean", lambda x: brief(x, 4)), "posterior_sd": ("post. SD", brief)}
    note = "An estimate on the edge of its range has no standard error."
    on_edge = (fit["se"].isna() & (fit["status"] == "boundary")).any()
    return frame_table("Estimates", shown, [*_labels(fit), "parameter"], formats, note if on_edge else "")


def models_table(frames: Frames) -> Table:
    tests = frames["diagnostics"]
    worst = tests[tests["test"] == "ljung_box"].groupby("model")["p_value"].min()
    models = frames["fit"].drop_duplicates("model")
    formats: Formats = {
        "n_used": ("n used", "{:,}".format),
        "loglik": ("log-likelihood", fixed),
        "aic": ("AIC", fixed),
        "bic": ("BIC", fixed),
        "ljung_box": ("Ljung-Box p", p_value),
    }
    note = "Likelihoods compare only between models with the same differencing and the same diffuse terms."
    if models["n_used"].nunique() > 1:
        note = "Log-likelihoods, AIC and BIC do not compare between rows whose n used differs."
    shown = models.assign(ljung_box=models["model"].map(worst).astype(float))
    return frame_table("Models", shown, ["model", "status"], formats, note if len(models) > 1 else "")


def correlation_matrix(names: tuple[str, ...], correlation: Floats) -> Table:
    rows = [
        [name, *(fixed(x) if j < i else "" for j, x in enumerate(correlation[i, :-1]))] for i, name in enumerate(names)
    ]
    return Table("Correlations of the estimates", ["", *names[:-1]], rows[1:])


def diagnostics_table(diagnostics: pd.DataFrame) -> Table:
    rows = diagnostics.to_dict("records")
    shown = diagnostics.assign(
        test=[TESTS.get(r["test"], r["test"].replace("_", " ")) for r in rows],
        statistic=[
            f"{r['statistic']:.0f}" if r["test"] == "sign_changes" and r["statistic"] >= 0 else brief(r["statistic"], 4)
            for r in rows
        ],
        detail=diagnostics["detail"].fillna(""),
    )
    formats: Formats = {"statistic": ("statistic", str), "df": ("df", lambda x: fixed(x, 0)), "p_value": ("p", p_value)}
    return frame_table("Residual checks", shown, [*_labels(diagnostics), "test", "detail"], formats)


def forecast_table(forecast: pd.DataFrame) -> Table:
    scale, back = _alike(forecast["se"]), "original_median" in forecast
    formats: dict = {"mean": ("forecast", scale), "se": ("SE", scale)}
    spread = _alike((forecast["original_upper"] - forecast["original_lower"]) / 4) if back else scale
    prefix = "original_" * back
    formats |= {"original_median": ("median", spread)} if back else {}
    formats |= {f"{prefix}{end}": (end, spread) for end in ("lower", "upper")}
    formats |= {
        name: (f"posterior {end}", spread)
        for end in ("lower", "upper")
        if (name := f"{prefix}posterior_{end}") in forecast
    }
    note = "The forecast and its SE are on the transformed scale; the median and limits are in the data's units." * back
    return frame_table("Forecast", forecast, [*_labels(forecast), "time"], formats, note)


def holdout_tables(frames: Frames) -> list[Table]:
    if "holdout" not in frames:
        return []
    # The baselines are the same beside every model, so each model's own row goes first and theirs appear once.
    errors = frames["holdout"]
    own = ~errors.duplicated(["model", "series"])
    shown = pd.concat([errors[own].assign(method=errors["model"]), errors[~own].drop_duplicates(["series", "method"])])
    formats: Formats = {
        name: (name.upper().replace("MEAN_ERROR", "mean error"), brief)
        for name in ("rmse", "mae", "mean_error", "mape", "mase")
    }
    note = " ".join(
        f"{r['method']} is {r['detail']}."
        for r in shown.to_dict("records")
        if isinstance(r["detail"], str) and r["detail"]
    )
    labels = [label for label in _labels(errors) if label != "model"]
    return [frame_table("Errors on the held-out values", shown, [*labels, "method"], formats, note)]


def arima_tables(frames: Frames) -> dict[str, Table]:
    tables = {}
    if "roots" in frames:
        formats: dict = {name: (name, lambda x: brief(x, 4)) for name in ("real", "imaginary", "modulus", "period")}
        near = bool((frames["roots"]["modulus"] < 1.1).any())
        note = "A modulus near 1 is near the edge of stationarity or invertibility." * near
        tables["roots"] = frame_table(
            "Roots", frames["roots"], [*_labels(frames["roots"]), "polynomial"], formats, note
        )
    if "larger_orders" in frames:
        formats = {"loglik": ("log-likelihood", fixed), "statistic": ("statistic", fixed), "p_value": ("p", p_value)}
        labels = [*_labels(frames["larger_orders"]), "against"]
        tables["larger_orders"] = frame_table(
            "Likelihood-ratio tests of one more term", frames["larger_orders"], labels, formats
        )
    if "weights" in frames:
        formats = {"psi": ("ψ", lambda x: fixed(x, 4)), "pi": ("π", lambda x: fixed(x, 4))}
        tables["weights"] = frame_table("Weights", frames["weights"], [*_labels(frames["weights"]), "lag"], formats)
    return tables


def _labels(frame: pd.DataFrame) -> list[str]:
    """The model and the series need a column only where there are several."""
    return [name for name in ("model", "series") if name in frame and frame[name].nunique() > 1]


def _alike(errors: pd.Series) -> Callable[[float], str]:
    """Write numbers to the third digit of the smallest of their errors."""
    smallest = errors[errors > 0].min()
    if not 1e-7 < smallest < 1e9:
        return lambda x: brief(x, 6)
    return lambda x: fixed(x, max(0, 2 - math.floor(math.log10(smallest))))
