"""The figures of a sweep as a whole: maps, nested loops and power curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsident.report.drawing import Drawing
from tsident.report.labels import Labels
from tsident.study.analysis import CellResult
from tsident.study.files import slug

MAX_MAPPED = 4  # Quantities in one map.

Row = dict[str, Any]


@dataclass(frozen=True)
class About:
    level: float
    suffix: str  # Of every title.
    label: Labels


def sweep_drawings(sweep: str, members: list[CellResult], about: About) -> Iterator[Drawing]:
    """`members` are the cells of one model of the config, whether or not it varies anything."""
    keys = len(members[0].cell.varied)
    if keys > 2:
        yield from _nested_loops(sweep, members, about)
    elif keys:
        yield from _maps(sweep, members, about)
    if keys == 1:
        yield from _comparisons(sweep, members, about)
    if keys <= 2:
        yield from _power_curves(sweep, members, about)


def _mapped(result: CellResult) -> Iterator[Row]:
    """The summary's rows for the varied parameters, then the config's own quantities, then the judged ones."""
    for row in result.summary():
        model = result.tallies[row["estimator"]].model
        wanted = [*result.cell.varied, *result.cell.tests, *model.quantities.formulas, *model.judged]
        shown = [name for name in dict.fromkeys(wanted) if name in model.quantities.names][:MAX_MAPPED]
        if row["parameter"] in shown and np.isfinite(row["rmse"]):
            yield row | _place(result)


def _place(result: CellResult) -> Row:
    return {"varied": list(result.cell.varied.values()), "finding": result.verdict and result.verdict.model}


def _axis_names(result: CellResult, label: Labels) -> list[str]:
    return [
        f"true {label(name)}" if name in result.cell.generator.names else label(name) for name in result.cell.varied
    ]


def _maps(sweep: str, members: list[CellResult], about: About) -> Iterator[Drawing]:
    """One map for each estimator: over all n for one varied key, and at each n for two."""
    labels = _axis_names(members[0], about.label)
    groups: dict[tuple[str, int | None], list[Row]] = {}
    for result in members:
        for row in _mapped(result):
            groups.setdefault((row["estimator"], result.cell.n if len(labels) > 1 else None), []).append(row)
    for (estimator, n), rows in groups.items():
        file, title, facets = f"map.{slug(sweep)}", sweep, {"figure": "map", "model": sweep, "estimator": estimator}
        if n:
            file, title, facets = f"{file}.n{n}", f"{title}, n = {n:,}", facets | {"n": str(n)}
        arguments = (f"{title}, {estimator}{about.suffix}", labels, rows, about.level)
        caption = "Trouble lies where the RMSE is large, and where coverage falls short of its nominal level."
        yield Drawing(f"{file}.{slug(estimator)}", "maps.heat" if n else "maps.curves", arguments, caption, facets)


def _comparisons(sweep: str, members: list[CellResult], about: About) -> Iterator[Drawing]:
    """One for each quantity that several estimators give."""
    by_quantity: dict[str, list[Row]] = {}
    for result in members:
        for row in _mapped(result):
            by_quantity.setdefault(row["parameter"], []).append(row)
    for name, rows in by_quantity.items():
        if len({row["estimator"] for row in rows}) > 1:
            arguments = (
                f"{sweep}: the estimators of {about.label(name)}{about.suffix}",
                _axis_names(members[0], about.label),
                rows,
                about.level,
            )
            caption = "The best estimator has its bias at the grey line, the lowest RMSE, and its coverage at the line."
            facets = {"figure": "sweep", "model": sweep}
            yield Drawing(f"sweep.{slug(sweep)}.{slug(name)}", "maps.compared", arguments, caption, facets)


def _nested_loops(sweep: str, members: list[CellResult], about: About) -> Iterator[Drawing]:
    """One for each quantity and each test, with n as the outermost loop."""
    keys = ["n", *members[0].cell.varied]
    groups: dict[tuple[str, str], list[Row]] = {}
    for result in members:
        for row in _mapped(result):
            groups.setdefault(("nested_loop", row["parameter"]), []).append(row)
        for row in result.tests():
            groups.setdefault(("power", row["test"]), []).append(row | _place(result))
    for (kind, name), rows in groups.items():
        rows = [row | {"varied": [row["n"], *row["varied"]]} for row in rows]
        measures = (
            {"rejection": 1 - about.level} if kind == "power" else {"bias": 0.0, "rmse": None, "coverage": about.level}
        )
        arguments = (
            f"{sweep}: {'the test of ' if kind == 'power' else ''}{about.label(name)}{about.suffix}",
            keys,
            rows,
            measures,
        )
        caption = "Each step is one combination. The grey staircases give each key's value there, from low to high."
        facets = {"figure": kind.replace("_", " "), "model": sweep}
        yield Drawing(f"{kind}.{slug(sweep)}.{slug(name)}", "nested_loop.nested_loop", arguments, caption, facets)


def _power_curves(sweep: str, members: list[CellResult], about: About) -> Iterator[Drawing]:
    """Against the tested quantity if that is varied, or else against the first key, or else against n."""
    by_test: dict[str, list[tuple[CellResult, Row]]] = {}
    for result in members:
        for row in result.tests():
            by_test.setdefault(row["test"], []).append((result, row))
    for test, found in by_test.items():
        varied = list(members[0].cell.varied)
        along = test if test in varied else next(iter(varied), "n")
        rows = [_on_curve(result, row, along, about.label) for result, row in found]
        if len({row["x"] for row in rows}) < 2:
            continue
        label = "n" if along == "n" else _axis_names(members[0], about.label)[varied.index(along)]
        arguments = (f"{sweep}: the test of {about.label(test)}{about.suffix}", rows, label, about.level)
        caption = "Where the null is true, the curve should meet the nominal size. Bars are 95% Monte Carlo intervals."
        facets = {"figure": "power", "model": sweep}
        yield Drawing(f"power.{slug(sweep)}.{slug(test)}", "curves.power", arguments, caption, facets)


def _on_curve(result: CellResult, row: Row, along: str, label: Labels) -> Row:
    place = {"n": result.cell.n, **result.cell.varied}
    others = ", ".join(f"{label(name)} = {value:,g}" for name, value in place.items() if name != along)
    return row | {"x": place[along], "line": row["estimator"], "panel": others}
