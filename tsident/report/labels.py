"""What figures and LaTeX tables call a parameter: its name, its usual symbol, or a label of the user's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

_GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega".split(),  # noqa: SIM905
        "αβγδεζηθκλμνξρστφχψω",
        strict=True,
    )
)
_LETTERS = _GREEK | {"ar": "φ", "ma": "θ", "sar": "Φ", "sma": "Θ", "mean": "μ", "df": "ν", "cov": "Σ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NAME = re.compile(r"(?P<stem>[a-z]+)(?P<number>[0-9]*)(?:_(?P<tail>.+))?")


@dataclass(frozen=True)
class Labels:
    """`choice` is `figures.labels` of a config. Beside the user's own labels, the rest get their symbols."""

    choice: Literal["names", "math"] | Mapping[str, str] = "names"

    def __call__(self, name: str) -> str:
        if self.choice == "names":
            return name
        own = self.choice if isinstance(self.choice, Mapping) else {}
        return own.get(name) or symbol(name)


def symbol(name: str) -> str:
    """Such as φ₁ for ar1, σ²(obs) for sigma2_obs and Φ₁[1,2] for ar1_12. Any other name stays as it is."""
    parts = _NAME.fullmatch(name)
    if not parts or parts["stem"] not in _LETTERS:
        return name
    stem, number, tail = parts["stem"], parts["number"], parts["tail"] or ""
    head = "σ²" if (stem, number) == ("sigma", "2") else _LETTERS[stem] + number.translate(_SUBSCRIPTS)
    if not tail:
        return head
    if not (tail.isascii() and tail.isdecimal()):
        return f"{head}({tail})"
    return f"{head.upper()}[{','.join(tail)}]" if stem in ("ar", "ma") else head + tail.translate(_SUBSCRIPTS)
