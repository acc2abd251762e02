"""Figures as tasks, so that workers can draw them. Only a process that draws imports matplotlib."""

import io
import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from tsident.kernels import cache
from tsident.report.labels import Labels
from tsident.report.page import Picture
from tsident.study.config.schema import Figures
from tsident.study.executors import Task
from tsident.study.executors.local import LocalExecutor
from tsident.study.executors.processes import can_fork
from tsident.study.files import distinct_in_any_case
from tsident.study.progress import Progress


@dataclass(frozen=True)
class Drawing:
    file: str  # Without its suffix.
    painter: str  # "module.function" under `figures`; it returns a figure, or None if there is nothing to show.
    arguments: tuple[Any, ...]
    caption: str
    facets: Mapping[str, str] = field(default_factory=dict)


def draw_all(
    drawings: Iterable[Drawing], folder: Path, style: Figures, executor: LocalExecutor, progress: Progress
) -> list[Picture]:
    """Save each drawing under `folder/figures`, and return them, in order, for the page."""
    by_name = {drawing.file: drawing for drawing in drawings}
    stems = distinct_in_any_case(list(by_name))
    by_file = {f"figures/{stems[name]}.{style.format}": drawing for name, drawing in by_name.items()}
    tasks = [Task(file, _render, (d.painter, d.arguments, style)) for file, d in by_file.items()]
    previews = {}
    executor.start(len(tasks))
    title = "Drawing 1 figure" if len(tasks) == 1 else f"Drawing {len(tasks)} figures"
    with progress.stage(title, len(tasks)):
        for task, result in executor.run(tasks):
            if result:
                content, previews[task.label] = result
                (folder / "figures").mkdir(exist_ok=True)
                (folder / task.label).write_bytes(content)
            progress.advance(1)
    return [Picture(file, d.caption, d.facets, previews[file]) for file, d in by_file.items() if file in previews]


def draw_few(drawings: Iterable[Drawing], folder: Path, progress: Progress) -> list[Picture]:
    """The same, for one series' handful of figures. Workers gain time only if forked, with the imports done."""
    wanted = list(drawings)
    with LocalExecutor(None if can_fork() else 1) as executor:
        executor.start(len(wanted), inherit=load_matplotlib)
        return draw_all(wanted, folder, Figures(), executor, progress)


def load_matplotlib() -> None:
    """Import it quietly, also without a home folder."""
    if not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111  # Path's own raises if there is no home.
        os.environ.setdefault("MPLCONFIGDIR", str(cache.root() / "matplotlib"))
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import_module("tsident.report.figures.style")


def _render(painter: str, arguments: tuple[Any, ...], chosen: Figures) -> tuple[bytes, bytes] | None:
    """The figure in the chosen format, and for the page. Neither holds a date, so equal results give equal bytes."""
    load_matplotlib()
    from tsident.report.figures import raster, style, ticks

    module, _, function = painter.rpartition(".")
    paint = getattr(import_module(f"tsident.report.figures.{module}"), function)
    kind, dpi = chosen.format, chosen.dpi
    with style.applied(Labels(chosen.labels)), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if (figure := paint(*arguments)) is None:
            return None
        ticks.set_origins(figure)
        image, vector = raster.as_image(figure, dpi), io.BytesIO()
        if kind != "png":
            figure.savefig(vector, format=kind, dpi=300, metadata={"CreationDate" if kind == "pdf" else "Date": None})
    return vector.getvalue() or raster.as_png(image, dpi), raster.preview(image, dpi)
