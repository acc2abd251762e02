"""`manifest.json`: all that a report needs to know, so that a folder opens without its config, data or estimators."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.families import rebuild
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.measures.estimand import Estimand
from tsident.study import fingerprint
from tsident.study.chunks import Source
from tsident.study.design import Design, Run

FORMAT_VERSION = 3
FILE = "manifest.json"
NOT_FINITE = {"Infinity": ".inf", "-Infinity": "-.inf", "NaN": None}  # A config may hold these, and JSON cannot.


@dataclass(frozen=True)
class StoredChunk:
    name: str
    start: int
    stop: int
    shard: int


@dataclass(frozen=True)
class StoredRun:
    kind: str
    name: str | None
    probe: bool  # Whether it is the simulation that is set beside theory and the posterior.
    verdict: bool  # Whether the verdict rests on it.
    observed: bool  # Whether it is of a case study's own series, rather than of simulated ones.
    structure: dict[str, Any]
    settings: dict[str, Any]
    chunks: list[StoredChunk]
    target: dict[str, str] = field(default_factory=dict)

    @cached_property
    def model(self) -> Model:
        return rebuild(self.structure)


@dataclass(frozen=True)
class StoredCell:
    name: str
    n: int
    sweep: str  # The model's name in the config.
    varied: dict[str, float]
    process: dict[str, Any]
    runs: list[StoredRun]
    structure: dict[str, Any] | None = None  # The model's own, which an estimator may fit another in place of.
    tests: dict[str, float] = field(default_factory=dict)

    @property
    def singled_out(self) -> list[str]:
        """The quantities that the config tests, sets a target for, or derives."""
        targets = [name for run in self.runs for name in run.target]
        derived = [name for run in self.runs for name in run.model.quantities.formulas]
        return list(dict.fromkeys([*self.tests, *targets, *derived]))

    def estimand(self, run: StoredRun) -> Estimand:
        declared = rebuild(self.structure) if run.target and self.structure else None
        return Estimand(run.model, self.generator, run.target, declared)

    @cached_property
    def generator(self) -> Process:
        return Process.rebuild(self.process)


@dataclass(frozen=True)
class Manifest:
    format_version: int
    name: str
    config: dict[str, Any]
    versions: dict[str, str]
    code: str
    notes: list[str]
    shards: int
    case: dict[str, Any] | None
    cells: list[StoredCell]

    @classmethod
    def of(cls, design: Design, shard_of: dict[str, int], shards: int) -> "Manifest":
        def stored(run: Run) -> StoredRun:
            chunks = [
                StoredChunk(c.name, c.replications.start, c.replications.stop, shard_of[c.name]) for c in run.chunks()
            ]
            job, observed = run.job, run.source.observed is not None
            return StoredRun(
                job.kind,
                run.name,
                run.probe,
                run.verdict,
                observed,
                job.model.describe(),
                job.describe(),
                chunks,
                dict(run.target),
            )

        study = design.study
        cells = [
            StoredCell(
                cell.model.name,
                cell.source.n,
                cell.model.key,
                dict(cell.model.varied),
                cell.source.process.describe() if cell.source.process else {},
                [stored(run) for run in cell.runs],
                cell.model.structure.describe(),
                dict(cell.model.spec.tests),
            )
            for cell in design.cells
        ]
        given = json.dumps(study.config.model_dump(exclude_none=True), default=_plain)
        config = {
            **json.loads(given, parse_constant=NOT_FINITE.get),
            "name": study.name,
        }
        if not study.case:
            del config["holdout"]
        if not study.config.verdicts:
            config["verdicts"] = False
        elif not config["verdicts"]:
            del config["verdicts"]
        case = study.case.prepared.describe() if study.case else None
        code = fingerprint.computing_code()
        return cls(FORMAT_VERSION, study.name, config, fingerprint.versions(), code, design.notes, shards, case, cells)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / FILE
        try:
            data = json.loads(path.read_bytes())
            if data["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{folder} has format version {data['format_version']}, from a newer tsident. Upgrade to open it."
                )
            return TypeAdapter(cls).validate_python(_upgraded(data))
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(
                f"{folder} is not a study: it has no {FILE}. Give the folder that `tsident run` wrote."
            ) from None
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, ValidationError):
            raise InputError(
                f"{path} is damaged, or is not tsident's. Move it away, and run the study again."
            ) from None

    def to_json(self) -> bytes:
        return json.dumps(self, default=_fields, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n"

    def identity(self) -> str:
        """A digest of what the results depend on, which how they were shared out does not."""
        runs = [[cell.name, run.name, [chunk.name for chunk in run.chunks]] for cell in self.cells for run in cell.runs]
        return fingerprint.digest([self.config, self.case, runs])

    def chunks(self) -> list[StoredChunk]:
        return list({c.name: c for cell in self.cells for run in cell.runs for c in run.chunks}.values())

    def source(self, cell: StoredCell) -> Source:
        """Where the cell's simulated series come from."""
        return Source(self.config["seed"], cell.n, cell.generator, gaps=self.data)

    @cached_property
    def data(self) -> Floats | None:
        """A case study's series, as its models see it."""
        return None if self.case is None else np.array(self.case["values"], dtype=float)


def _upgraded(data: dict[str, Any]) -> dict[str, Any]:
    """A manifest of an earlier format, with what the present one adds."""
    if data["format_version"] == 1:
        for cell in data["cells"]:
            for run in cell["runs"]:
                run["verdict"] = run["probe"]
    return data


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__dataclass_fields__}


def _plain(value: Any) -> Any:
    """A config given from Python may hold arrays, and a user's estimator may take any object as an option."""
    return value.tolist() if hasattr(value, "tolist") else repr(value)
