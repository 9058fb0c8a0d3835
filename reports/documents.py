"""Fills the .qmd templates."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined, Undefined
from markupsafe import Markup

from fundline.models.assets.classes import ASSET_CLASSES
from fundline.models.funding.methods import FUNDING_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.liabilities.risk import TERMS
from fundline.models.lineage.measures import BANDS, CAUSES
from fundline.models.lineage.nodes import content_id
from fundline.reports import charts, plots
from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.settings import setting_tables
from fundline.reports.text import escaped

_MOVERS = 5


@dataclass(frozen=True)
class Remark:
    """A finding without its values, which may be a member's."""

    severity: str
    place: str
    problem: str


@dataclass(frozen=True)
class SchemeMonth:
    id: str
    about: dict[str, Any]
    extract_date: date | None
    statement_date: date | None
    figures: Figures
    findings: list[Remark]

    @property
    def breaches(self) -> list[list[Any]]:
        """Each trigger's name and test, and the measure, basis and part that it watches."""
        return [each for each in self.about["triggers"] if self.figures("trigger_margin", None, each[0]).value < 0]

    def main(self, measure: str) -> PublishedFigure | None:
        return self.figures.get(measure, self.about["solvency_basis"])

    @property
    def move(self) -> PublishedFigure | None:
        """In the funding level, from last month's solvency basis if that was another."""
        return self.figures.get("funding_level_change") or self.main("funding_level_change")


@dataclass(frozen=True)
class FirmMonth:
    figures: list[PublishedFigure]
    schemes: list[SchemeMonth]  # those whose figures are current
    missing: dict[str, list[Remark]]  # with the errors that hold each back; none if it has not been run
    behind: list[str]  # those whose inputs have changed since they were run
    history: dict[str, list[dict[str, PublishedFigure]]]  # by currency, month and measure

    @property
    def currencies(self) -> list[str]:
        return sorted({each.currency for each in self.figures if each.currency})

    def of(self, currency: str | None) -> Figures:
        return Figures(each for each in self.figures if each.currency == currency)

    def bases(self, currency: str) -> list[str]:
        return list(dict.fromkeys(each.basis for each in self.figures if each.basis and each.currency == currency))

    def movers(self, rising: bool) -> list[SchemeMonth]:
        """The largest first."""
        moves = ((change.value, each) for each in self.schemes if (change := each.move))
        ranked = sorted(moves, key=lambda move: -abs(move[0]))
        return [each for move, each in ranked if (move > 0 if rising else move < 0)][:_MOVERS]


def printed(value: object) -> Markup:
    """Everything that a template prints passes through here, so a bare number cannot."""
    if isinstance(value, PublishedFigure):
        return value.markup()
    if isinstance(value, Markup):
        return value
    if isinstance(value, str | Undefined):
        return escaped(str(value))
    if isinstance(value, date):
        return Markup(f"{value.day} {value:%B %Y}")
    if value is None:
        return Markup("\u2013")
    raise TypeError(f"a template can print a figure, a date or text, and not {type(value).__name__}")


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("fundline.reports"),
        undefined=StrictUndefined,
        autoescape=True,
        finalize=printed,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        charts=charts,
        plots=plots,
        setting_tables=setting_tables,
        FUNDING_METHODS=FUNDING_METHODS,
        TERMS=TERMS,
        CAUSES=CAUSES,
        BANDS=BANDS,
        STATUSES=STATUSES,
        ASSET_CLASSES=ASSET_CLASSES,
    )
    environment.filters["in_url"] = lambda name: Markup(quote(name, safe=""))
    return environment


@cache
def templates_digest() -> str:
    """Of all that turns figures into a page."""
    package = files("fundline.reports")
    found = (each for folder in (package, package / "templates") for each in folder.iterdir() if each.is_file())
    return content_id(sorted((each.name, each.read_text("utf-8")) for each in found if not each.name.startswith(".")))


def document(template: str, **content: object) -> str:
    return _templates().get_template(f"{template}.qmd").render(content)
