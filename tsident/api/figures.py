"""A study's figures, as objects. Each is its file if the study has one, and is otherwise drawn from the chunks."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePosixPath

from tsident.errors import InputError, suggest
from tsident.report.drawing import Drawing, draw_all
from tsident.report.study.drawings import study_drawings
from tsident.study.analysis import analyse
from tsident.study.config import schema
from tsident.study.executors.local import LocalExecutor
from tsident.study.files import distinct_in_any_case
from tsident.study.manifest import Manifest
from tsident.study.missing import require_chunks
from tsident.study.outputs import Ledger
from tsident.study.progress import Progress
from tsident.study.store import Store
from tsident.validation import validate

FORMATS = ("png", "pdf", "svg")
SCREEN_DPI = 96  # What a browser takes a pixel for.


class Figure:
    """It shows itself in a notebook, and `save` writes it."""

    def __init__(self, name: str, studio: "_Studio") -> None:
        self.name, self._studio = name, studio

    def save(self, path: str | os.PathLike[str], *, dpi: int | None = None) -> None:
        """Write a .png, .pdf or .svg file. `dpi` is a PNG's resolution; by default, the config's."""
        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in FORMATS:
            raise InputError(f"{path}: a figure is saved as .png, .pdf or .svg. End the name with one of those.")
        Path(path).write_bytes(self._studio.content(self.name, kind, dpi))

    def __repr__(self) -> str:
        return f"<tsident figure {self.name}; save(path) writes it as .png, .pdf or .svg>"

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        png = self._studio.content(self.name, "png", None)
        pixels = int.from_bytes(png[16:20])  # The width, in a PNG's header.
        return png, {"width": round(pixels * SCREEN_DPI / self._studio.style.dpi)}


class Figures(Mapping[str, Figure]):
    """By name: that of the file under `figures/`, without its suffix."""

    def __init__(self, manifest: Manifest, folder: Path, ledger: Ledger) -> None:
        studio = _Studio(manifest, folder, ledger)
        self._by_name = {name: Figure(name, studio) for name in studio.names()}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._by_name:
            raise KeyError(f"There is no figure {name!r}. {suggest(name, self._by_name)}")
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return "\n  ".join([f"{len(self):,} figures, by name:", *self])


class _Studio:
    def __init__(self, manifest: Manifest, folder: Path, ledger: Ledger) -> None:
        self.manifest, self.folder, self.ledger = manifest, folder, ledger
        self.style = schema.Figures(**manifest.config["figures"])

    def names(self) -> list[str]:
        written = [PurePosixPath(file).stem for file in self.ledger.files if file.startswith("figures/")]
        return sorted(written or self._drawings)

    def content(self, name: str, kind: str, dpi: int | None) -> bytes:
        file = f"figures/{name}.{kind}"
        if dpi is None and self.ledger.intact(self.folder, [file]):
            return (self.folder / file).read_bytes()

        changes = {"format": kind, "dpi": self.style.dpi if dpi is None else dpi}
        style = validate(schema.Figures, self.style.model_dump() | changes)
        if name not in self._drawings:
            raise InputError(f"This version of tsident draws no {name}. `tsident report {self.folder}` renews them.")
        with tempfile.TemporaryDirectory(prefix="tsident-") as scratch:
            for picture in draw_all([self._drawings[name]], Path(scratch), style, LocalExecutor(1), Progress()):
                return Path(scratch, picture.file).read_bytes()
        raise InputError(f"{name} has nothing to show, since its series could not be fitted.")

    @cached_property
    def _drawings(self) -> dict[str, Drawing]:
        manifest, store = self.manifest, Store(self.folder)
        results = list(analyse(manifest, store, require_chunks(manifest, store, partial=False)))
        drawings = list(study_drawings(manifest, results, self.style, ""))
        if manifest.case:
            from tsident.report.study.case import case_report  # Only a case study needs scipy and statsmodels.

            drawings += case_report(manifest, results)[1]
        by_file = {drawing.file: drawing for drawing in drawings}
        return {stem: by_file[file] for file, stem in distinct_in_any_case(list(by_file)).items()}
