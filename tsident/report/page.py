"""One self-contained HTML page, for a study, a fit or an exploration."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tsident.report.table import Table
from tsident.version import __version__

MAX_ROWS = 3000  # Of one table on the page. The CSV files have them all.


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
    caption: str
    facets: Mapping[str, str]  # What it is of. The page offers a menu for each facet that has several values.
    png: bytes


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    code: str = ""

    @property
    def menus(self) -> dict[str, list[str]]:
        menus: dict[str, dict[str, None]] = {}
        for picture in self.pictures:
            for facet, value in picture.facets.items():
                menus.setdefault(facet, {})[value] = None
        order = sorted(menus, key=["model", "n", "estimator", "figure"].index)
        return {facet: list(menus[facet]) for facet in order if len(menus[facet]) > 1}


def write_page(path: Path, title: str, subtitle: str, warnings: list[str], sections: list[Section]) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    filled = [s for s in sections if s.text or s.cards or s.pictures or s.code or any(t.rows for t in s.tables)]
    html = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        warnings=warnings,
        sections=filled,
        max_rows=MAX_ROWS,
        version=__version__,
    )
    path.write_text(html, encoding="utf-8", newline="\n")
