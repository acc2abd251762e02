"""Putting a report's files in place without ever losing a user's.

Files are drafted in a private folder, then renamed into place together. `outputs.json` lists what tsident wrote, with
digests. Only files on that list are replaced or removed, and one that was edited since is first set aside.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tsident.errors import InputError
from tsident.study.files import sweep_temporaries, temporary, write_atomically, writing
from tsident.study.progress import Progress

FILE = "outputs.json"


@dataclass
class Ledger:
    study: str = ""  # The identity of the study whose whole results the files show.
    recipe: str = ""  # A digest of the code and options that made them.
    warnings: list[str] = field(default_factory=list)
    files: dict[str, list[str]] = field(default_factory=dict)  # Digests by path; two while a file is being replaced.

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        try:
            ledger = cls(**json.loads((folder / FILE).read_bytes()))
            ledger.files = {n: d for n, d in ledger.files.items() if not Path(n).anchor and ".." not in Path(n).parts}
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except (OSError, ValueError, TypeError, AttributeError):
            raise _in_the_way(folder / FILE) from None
        return ledger

    def write(self, folder: Path) -> None:
        write_atomically(folder / FILE, json.dumps(asdict(self), indent=1, sort_keys=True).encode() + b"\n")

    def intact(self, folder: Path, names: Iterable[str] | None = None) -> bool:
        """Whether these files, or all of them, are still as they were written."""
        return all(_digest(folder / name) in self.files.get(name, ()) for name in names or self.files)


def check_clear(folder: Path, names: Iterable[str]) -> None:
    """Refuse to go on if a file that tsident did not write has one of these names."""
    present = [name for name in names if os.path.lexists(folder / name)]
    listed = Ledger.read(folder).files  # Read second: another run lists a file before it puts it in place.
    for name in present:
        if name not in listed or (folder / name).is_dir():
            raise _in_the_way(folder / name)


@contextmanager
def drafting(folder: Path, ledger: Ledger, progress: Progress) -> Iterator[Path]:
    """A folder to write outputs in. On success they replace the previous ones, and `ledger` is filled in and saved."""
    sweep_temporaries(folder)
    draft = temporary(folder)
    with writing(folder):
        try:
            draft.mkdir(parents=True)
            yield draft
            _publish(draft, folder, ledger, progress)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _publish(draft: Path, folder: Path, ledger: Ledger, progress: Progress) -> None:
    new = {path.relative_to(draft).as_posix(): _digest(path) for path in sorted(draft.rglob("*")) if path.is_file()}
    changed = [name for name in new if _digest(folder / name) != new[name]]
    check_clear(folder, changed)
    old = Ledger.read(folder).files
    # Listing the new digests first means that a kill at any moment leaves only files that the ledger knows.
    Ledger(files=old | {name: [*old.get(name, [])[-3:], digest] for name, digest in new.items()}).write(folder)
    for name in changed:
        target = folder / name
        # The file is read again, and the ledger after it, since another run may have published in the meantime.
        if (present := _digest(target)) not in ("", new[name], *old.get(name, ())) and not _listed(
            folder, name, present
        ):
            kept = target.with_name(f"{target.stem}.edited-{present[:6]}{target.suffix}")
            shutil.copyfile(target, kept)
            progress.warn(f"{target} had been edited. That version is now {kept.name}.")
        target.parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(target)
    for name in old.keys() - new.keys():
        if _digest(folder / name) in old[name]:
            (folder / name).unlink(missing_ok=True)
    ledger.files = {name: [digest] for name, digest in new.items()}
    ledger.write(folder)


def _listed(folder: Path, name: str, digest: str) -> bool:
    return digest in Ledger.read(folder).files.get(name, ())


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return ""


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path} is in the way, and tsident did not write it. Move it, or choose another --out.")
