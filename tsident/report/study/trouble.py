"""Where in a sweep the trouble lies, in a few sentences."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from tsident.measures.reasons import listed
from tsident.report import verdicts

FEW_ROWS = 6  # A sweep with more verdicts than this is summed up, rather than listed.
MOST_SIZES = 6


def where_trouble_lies(
    models: pd.DataFrame, parameters: pd.DataFrame, varied: Mapping[str, Mapping[str, float]]
) -> list[str]:
    """From one sweep's rows of `identifiability.csv`, all of `parameters.csv`, and each model's varied values."""
    sentences = [verdicts.counts(models)]
    ailing = parameters[parameters["verdict"] != "identified"]
    troubled_sizes = [(n, rows) for n, rows in models.groupby("n") if (rows["verdict"] != "identified").any()]
    for n, rows in troubled_sizes[-MOST_SIZES:]:
        troubled = rows[rows["verdict"] != "identified"]
        names = Counter(ailing[(ailing["n"] == n) & ailing["model"].isin(troubled["model"])]["parameter"])
        often = [name for name, count in names.most_common() if 2 * count >= len(troubled)]
        through = f", mostly through {listed(often)}" if often else ""
        sentences.append(f"At n = {n:,}, {_region(troubled, rows, varied)}{through}.")
    return sentences


def worst(models: pd.DataFrame) -> verdicts.Row:
    """The row with the gravest verdict, and among those the lowest coverage."""
    gravity = models["verdict"].map({"unidentified": 0, "weak": 1, "identified": 2})
    return models.assign(gravity=gravity).sort_values(["gravity", "min_coverage"], kind="stable").to_dict("records")[0]


def _region(troubled: pd.DataFrame, rows: pd.DataFrame, varied: Mapping[str, Mapping[str, float]]) -> str:
    if len(troubled) == len(rows):
        return "none is identified"
    clear = troubled if troubled["borderline"].all() else troubled[~troubled["borderline"]]  # Others may lie anywhere.
    inside, everywhere = (pd.DataFrame([varied[name] for name in each["model"]]) for each in (clear, rows))
    count = f"{len(troubled):,} of {len(rows):,} {'is' if len(troubled) == 1 else 'are'} not identified"
    spans = [_span(key, inside[key], everywhere[key]) for key in inside] + _bands(inside, everywhere)
    where = "where" if len(clear) == len(troubled) else "clearly so where"
    return f"{count}, {where} {listed(list(filter(None, spans)))}" if any(spans) else count


def _bands(inside: pd.DataFrame, everywhere: pd.DataFrame) -> list[str]:
    """Trouble may follow a diagonal, as where roots cancel. It then keeps to a narrow range of a sum or difference."""
    if inside.shape[1] != 2 or len(inside) < 3:
        return []
    first, second = inside.columns
    for sign, name in ((1, f"{first} + {second}"), (-1, f"{first} - {second}")):
        part, whole = ((frame[first] + sign * frame[second]).round(9) + 0.0 for frame in (inside, everywhere))
        box = everywhere[first].between(*_ends(inside[first])) & everywhere[second].between(*_ends(inside[second]))
        if whole[box].between(*_ends(part)).mean() < 0.7:
            return [_span(name, part, whole)]
    return []


def _span(name: str, part: pd.Series, whole: pd.Series) -> str:
    """Empty if the part covers the whole range."""
    (low, high), (least, greatest) = _ends(part), _ends(whole)
    if (low, high) == (least, greatest):
        return ""
    if low == high:
        return f"{name} is {low:g}"
    if low == least:
        return f"{name} is at most {high:g}"
    return f"{name} is at least {low:g}" if high == greatest else f"{name} is {low:g} to {high:g}"


def _ends(values: pd.Series) -> tuple[float, float]:
    return float(values.min()), float(values.max())
