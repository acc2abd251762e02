"""Pieces of a model's equations as a report shows them, in the notation of a state-space config."""

from collections.abc import Iterable, Sequence

MOST_TERMS = 4  # A longer sum shows its first two and its last.


def total(terms: Iterable[str]) -> str:
    return " + ".join(term for term in terms if term) or "0"


def lagged(name: str, count: int, of: str, power: str = "") -> str:
    """Such as "ar1 * y[t-1] + ar2 * y[t-2]"; empty if there are none."""
    return " + ".join(_shortened([f"{name}{lag} * {of}[t-{lag}]{power}" for lag in range(1, count + 1)]))


def polynomial(name: str, count: int, sign: str, step: int = 1) -> str:
    """Such as "(1 - sar1 B^12)"; empty if it has no terms."""
    terms = [f"{name}{i} {backshift(i * step)}" for i in range(1, count + 1)]
    return f"({f' {sign} '.join(['1', *_shortened(terms)])})" if count else ""


def differences(count: int, step: int = 1) -> str:
    power = f"^{count}" if count > 1 else ""
    return f"(1 - {backshift(step)}){power}" if count else ""


def backshift(lag: int) -> str:
    return "B" if lag == 1 else f"B^{lag}"


def product(*factors: str) -> str:
    return " ".join(factor for factor in factors if factor)


def effects(names: Iterable[str]) -> list[str]:
    """Each coefficient times its known series."""
    return [f"{name} * x_{name}[t]" for name in names]


def _shortened(terms: Sequence[str]) -> Sequence[str]:
    return terms if len(terms) <= MOST_TERMS else [*terms[:2], "...", terms[-1]]
