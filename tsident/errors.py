"""The errors that reach users as a message rather than a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class RunError(RuntimeError):
    """Good input, but the work could not be finished: a full disk, a lost cluster, missing chunks."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the near miss for a mistyped word, or else all the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(str(word).lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


class KeyedError(InputError):
    """Bad input that belongs to one key, so that a config's reader can name its line."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.path = (key,) if isinstance(key, str) else key

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.path, str(self))


class BadValue(KeyedError):
    """An observation that a model cannot have made, so that a file's reader can name its line."""

    def __init__(self, key: str | tuple[str | int, ...], index: int, cause: str) -> None:
        super().__init__(key, f"at observation {index + 1}, {cause}")
        self.index, self.cause = index, cause

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.path, self.index, self.cause)


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Place any bad input found in this block below the given key."""
    try:
        yield
    except InputError as error:
        raise KeyedError((*path, *getattr(error, "path", ())), str(error)) from None
