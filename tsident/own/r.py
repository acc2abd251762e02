"""A user's function in R: `file.R:function`. One `Rscript` serves a whole chunk, through `calls.R`.

The file travels as text, with those that it sources by name. Calls go to R as a script of literals, with the series in
a binary file beside it, so that no digit is lost. Results come back as a line of JSON each.
"""

import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tsident.errors import InputError, RunError, suggest
from tsident.own.function import RNG, Call, Failure, OwnFunction, one_line

DRIVER = Path(__file__).with_name("calls.R")
SEEDS = 2**31 - 1  # R's are integers of 32 bits.
NO_R = "R is not installed: there is no Rscript on the PATH. Install R, or write the function in Python."
_SOURCED = re.compile(rb"""\bsource\(\s*(?:file\s*=\s*)?["']([^"'\n]+)["']""")


@dataclass(frozen=True)
class RFunction(OwnFunction):
    name: str
    folder: Path
    files: tuple[tuple[str, bytes], ...]  # Its own first, then those that are sourced, by the names that they go by.
    formals: tuple[str, ...] = ()
    required: tuple[str, ...] = ()  # Those of them that have no default.

    @classmethod
    def find(cls, file: str, name: str, folder: Path) -> "RFunction":
        path = (folder / Path(file).expanduser()).resolve()
        if not path.is_file():
            raise InputError(f"there is no file {path}. Paths are relative to the config.")
        if not shutil.which("Rscript"):
            raise InputError(NO_R)
        try:
            found = cls(name, path.parent, _gather(path))
            header, _ = found._run([])
        except (OSError, Failure) as error:
            raise InputError(f"{file} cannot be loaded: {error}") from None
        if name not in header["functions"]:
            hint = suggest(name, header["functions"]) if header["functions"] else "Define it there."
            raise InputError(f"{file} has no function '{name}'. {hint}")
        return replace(found, formals=tuple(header["formals"]), required=tuple(header["required"]))

    def digest(self) -> str:
        sources = [source.replace(b"\r\n", b"\n") for _, source in self.files]
        return hashlib.sha256(repr([self.name, sources]).encode()).hexdigest()

    def options(self) -> list[str]:
        return [name for name in self.formals[1:] if name not in ("model", "...")]

    def takes(self, keyword: str) -> bool:
        return keyword in self.options()

    def mismatch(self, keywords: Collection[str]) -> str | None:
        if not self.formals:
            return "it takes no arguments"
        if unknown := [key for key in keywords if key not in self.formals and "..." not in self.formals]:
            return f"it has no argument '{unknown[0]}'"
        if lacking := [name for name in self.options() if name in self.required and name not in keywords]:
            return f"its argument '{lacking[0]}' has no value"
        return None

    def require(self) -> None:
        if not shutil.which("Rscript"):
            raise RunError(f"On a worker, {NO_R}")

    def results(self, calls: Sequence[Call]) -> list[Any]:
        """A call that ends R itself fails alone: a new Rscript takes up the rest."""
        results: list[Any] = []
        while len(results) < len(calls):
            try:
                _, answers = self._run(calls[len(results) :])
            except Failure as failure:
                cause = f"A worker cannot load {self.files[0][0]}: {failure}."
                raise RunError(f"{cause} Install what it needs on every worker.") from None
            results += [Failure(one_line(each["error"])) if "error" in each else each["value"] for each in answers]
            if len(results) < len(calls):
                results.append(Failure("R quit or crashed"))
        return results

    def _run(self, calls: Sequence[Call]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """What R says of the file, and of each call that it finished. Raises `Failure` if the file does not load."""
        with tempfile.TemporaryDirectory(prefix="tsident-") as scratch:
            folder = Path(scratch)
            self._write_job(calls, folder)
            home = self.folder if self.folder.is_dir() else folder
            command = ["Rscript", str(DRIVER), scratch]
            ended = subprocess.run(command, cwd=home, stdin=subprocess.DEVNULL, capture_output=True, check=False)
            written = (folder / "results").read_bytes() if (folder / "results").exists() else b""
        printed = (ended.stdout + ended.stderr).decode(errors="replace")
        if not written:
            raise Failure(one_line(printed[-300:]) or "R quit or crashed")
        header, *answers = [
            json.loads(line, strict=False) for line in written.decode(errors="replace").split("\n")[:-1]
        ]
        if "error" in header:
            raise Failure(one_line(header["error"]))
        if calls:
            sys.stderr.write(printed)  # As with Python code, what it prints is no result.
        return header, answers

    def _write_job(self, calls: Sequence[Call], folder: Path) -> None:
        for i, (_, source) in enumerate(self.files, 1):
            (folder / f"source{i}.R").write_bytes(source.removeprefix(b"\xef\xbb\xbf"))
        with (folder / "numbers").open("wb") as numbers:
            described = [self._described(call) for call in calls]
            job = {"name": self.name, "files": [name for name, _ in self.files], "calls": described}
            (folder / "job.R").write_text(_literal(job, numbers), encoding="ascii")

    def _described(self, call: Call) -> dict[str, Any]:
        """R has no generator to pass, and an estimator need not take the model. Only an estimator returns names."""
        first, model = call.arguments
        arguments = {"": first}
        if model is not RNG and "model" in self.formals:
            arguments["model"] = {**model.describe(), "label": model.label, "parameters": model.parameters}
        arguments |= {key: value for key, value in call.keywords.items() if value is not RNG}
        return {"seed": call.seed % SEEDS, "arguments": arguments, "named": model is not RNG}


def _gather(path: Path) -> tuple[tuple[str, bytes], ...]:
    files, waiting = {}, [path.name]
    while waiting:
        name = waiting.pop(0)
        if name not in files and (path.parent / name).is_file():
            files[name] = (path.parent / name).read_bytes()
            waiting += [each.decode(errors="replace") for each in _SOURCED.findall(files[name])]
    return tuple(files.items())


def _literal(value: Any, numbers: BinaryIO) -> str:
    """R code for a value. An array is appended to `numbers`, and the code reads it from there."""
    if value is None:
        return "NULL"
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    if isinstance(value, int | float | np.number):
        return float(value).hex().replace("inf", "Inf").replace("nan", "NaN")
    if isinstance(value, np.ndarray):
        numbers.write(value.astype("<f8").tobytes(order="F"))
        return f"next_array(c({', '.join(map(str, value.shape))}))"
    if isinstance(value, Mapping):
        items = _literal_items(list(value.values()), numbers)
        return f"structure(list({items}), names = as.character(c({_literal_items(list(map(str, value)), numbers)})))"
    if isinstance(value, list | tuple):
        is_flat = not any(isinstance(each, Mapping | list | tuple) for each in value)
        return f"{'c' if is_flat else 'list'}({_literal_items(value, numbers)})"
    return f"intToUtf8(c({', '.join(str(ord(letter)) for letter in str(value))}))"  # Text stays text, in any locale.


def _literal_items(values: Sequence[Any], numbers: BinaryIO) -> str:
    return ", ".join(_literal(each, numbers) for each in values)
