"""What a study asks of a user's function, whichever language it is in."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tsident.errors import KeyedError
from tsident.text import printable

RNG = object()  # Among a call's arguments, it stands for that call's random generator.
MAX_MESSAGE = 300  # Characters.


class Failure(Exception):
    """An exception in a user's code, already put into words."""


@dataclass(frozen=True)
class Call:
    seed: int  # Also of the language's global generators.
    arguments: tuple[Any, Any]
    keywords: Mapping[str, Any]


class OwnFunction(ABC):
    """A reference that can travel to a worker."""

    name: str

    @abstractmethod
    def digest(self) -> str:
        """Changes with the code."""

    @abstractmethod
    def options(self) -> list[str]:
        """The arguments that it names, after those that every call has."""

    @abstractmethod
    def takes(self, keyword: str) -> bool:
        """Whether this key of a config is the function's own."""

    @abstractmethod
    def mismatch(self, keywords: Collection[str]) -> str | None:
        """Why it cannot be called with two arguments and these keywords, if so."""

    @abstractmethod
    def require(self) -> None:
        """In a worker: raise `RunError` unless this very code can run here."""

    @abstractmethod
    def results(self, calls: Sequence[Call]) -> list[Any]:
        """What each call returns, or its `Failure`."""


def describe_error(error: BaseException) -> str:
    """One line, which any file can hold."""
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, KeyedError):  # A family's own refusal, which is a sentence already.
        return " ".join(str(error).split()).rstrip(".")
    try:
        return one_line(f"{type(error).__name__}: {error}")
    except Exception:
        return type(error).__name__


def one_line(text: str) -> str:
    return printable(" ".join(text.split()).removesuffix(":")[:MAX_MESSAGE])
