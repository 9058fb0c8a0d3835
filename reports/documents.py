"""Fills the .qmd templates."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined, Undefined
from markupsafe import Markup

from fundline.models.assets.returns import ASSET_CLASSES
from fundline.models.funding.methods import FUNDING_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.liabilities.risk import TERMS
from fundline.reports import charts
from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.settings import setting_tables
from fundline.reports.text import escaped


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
    extract_date: date
    statement_date: date
    figures: Figures
    findings: list[Remark]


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
        setting_tables=setting_tables,
        FUNDING_METHODS=FUNDING_METHODS,
        TERMS=TERMS,
        STATUSES=STATUSES,
        ASSET_CLASSES=ASSET_CLASSES,
    )
    environment.filters["in_url"] = lambda name: Markup(quote(name, safe=""))
    return environment


def document(template: str, **content: object) -> str:
    return _templates().get_template(f"{template}.qmd").render(content)
