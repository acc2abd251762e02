"""One self-contained HTML page, for a study, a fit or an exploration."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tsident.report.table import Table
from tsident.version import __version__

MAX_ROWS = 20_000  # Of one table on the page. The CSV files have them all.
FIRST_ROWS = 200  # Those that are laid out at once. The page's script keeps the rest, and shows them when asked.


@dataclass(frozen=True)
class Card:
    """A verdict."""

    subject: str
    verdict: str
    label: str  # The verdict with any qualifier.
    reason: str


@dataclass(frozen=True)
class Picture:
    file: str
    caption: str  # How to read it.
    facets: Mapping[str, str]  # What it is of: its kind of `figure`, and any `model`, `n` and `estimator`.
    png: bytes


@dataclass(frozen=True)
class Mark:
    """One cell of a grid: a figure, and the verdict that colours it."""

    figure: str
    verdict: str
    label: str
    reason: str


@dataclass(frozen=True)
class Grid:
    columns: list[str]
    rows: dict[str, dict[str, list[Mark | None]]]  # By model, then by parameter.
    note: str


@dataclass(frozen=True)
class Account:
    """All that a reader needs of one model."""

    model: str
    label: str
    equations: list[str]
    cards: list[Card]
    remarks: dict[str, str]  # By heading.
    picture: Picture | None


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    code: str = ""
    grid: Grid | None = None
    accounts: list[Account] = field(default_factory=list)
    menus: Mapping[str, list[str]] = field(default_factory=dict)  # They choose among all that follows on the page.

    @property
    def is_empty(self) -> bool:
        parts = (self.text, self.cards, self.pictures, self.code, self.grid, self.accounts)
        return not any(parts) and not any(table.rows for table in self.tables)

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(picture.facets["figure"] for picture in self.pictures if "figure" in picture.facets))


def write_page(path: Path, title: str, subtitle: str, warnings: list[str], sections: list[Section]) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    html = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        warnings=warnings,
        sections=[section for section in sections if not section.is_empty],
        featured={each.picture.file for section in sections for each in section.accounts if each.picture},
        max_rows=MAX_ROWS,
        first_rows=FIRST_ROWS,
        version=__version__,
    )
    path.write_text(html, encoding="utf-8", newline="\n")
