"""How a run tells of itself. This one says nothing; the command line has others."""

from collections.abc import Iterator
from contextlib import contextmanager


class Progress:
    def note(self, text: str) -> None:
        """Something worth knowing."""

    def warn(self, text: str) -> None:
        """Something that bears on whether the results can be trusted."""

    @contextmanager
    def stage(self, title: str, work: float) -> Iterator[None]:
        """A stretch of `work`, in any unit, that `advance` counts off."""
        yield

    def advance(self, work: float) -> None:
        """Count off work done."""
