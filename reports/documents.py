"""Fills the .qmd templates."""

import traceback
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from importlib.resources import files
from urllib.parse import quote

from jinja2 import ChoiceLoader, DictLoader, Environment, FunctionLoader, PrefixLoader, StrictUndefined, Undefined
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.funding.methods import FUNDING_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.liabilities.risk import TERMS
from fundline.models.lineage.measures import BANDS, CAUSES
from fundline.models.lineage.nodes import content_id
from fundline.reports import plots
from fundline.reports.contents import causes, main_causes
from fundline.reports.figures import PublishedFigure
from fundline.reports.rounding import with_tables_rounded
from fundline.reports.settings import setting_tables
from fundline.reports.text import escaped

Overrides = tuple[tuple[str, str], ...]  # the firm's own templates: each name, and its text
_OWN = "fundline"  # before a name, reaches the template that one of the firm's replaces


class TemplateFault(Exception):
    """In one of the firm's own templates."""

    def __init__(self, name: str, line: int | None, problem: str) -> None:
        super().__init__(f"{f'line {line}: ' if line else ''}{problem}")
        self.name = name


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
def built_in() -> dict[str, str]:
    """Each file of the templates' folder, by name."""
    found = (files("fundline.reports") / "templates").iterdir()
    return {each.name: each.read_text("utf-8") for each in found if not each.name.startswith(".")}


def _series(history: Iterable[Mapping[str, PublishedFigure]], measure: str) -> list[PublishedFigure]:
    return [month[measure] for month in history if measure in month]


@cache
def _templates(overrides: Overrides) -> Environment:
    own, firms = DictLoader(built_in()), dict(overrides)
    # With its name as its file's, so that a fault can be placed.
    replaced = FunctionLoader(lambda name: (firms[name], name, None) if name in firms else None)
    environment = (SandboxedEnvironment if overrides else Environment)(
        loader=ChoiceLoader([replaced, own, PrefixLoader({_OWN: own})]),
        undefined=StrictUndefined,
        autoescape=True,
        finalize=printed,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        plots=plots,
        causes=causes,
        main_causes=main_causes,
        setting_tables=setting_tables,
        FUNDING_METHODS=FUNDING_METHODS,
        TERMS=TERMS,
        CAUSES=CAUSES,
        BANDS=BANDS,
        STATUSES=STATUSES,
        ASSET_CLASSES=tuple(ASSET_CLASSES),
        ASSET_TITLES={name: declared.title for name, declared in ASSET_CLASSES.items()},
    )
    environment.filters.update(
        in_url=lambda name: Markup(quote(name, safe="")),
        series=_series,
        spaced=lambda name: name.replace("_", " "),
        by_part=lambda figures: {each.part: each for each in figures},
    )
    return environment


@cache
def templates_digest() -> str:
    """Of all that turns figures into a page."""
    code = (each for each in files("fundline.reports").iterdir() if each.name.endswith(".py"))
    return content_id(sorted((each.name, each.read_text("utf-8")) for each in code), sorted(built_in().items()))


def document(template: str, overrides: Overrides = (), /, **content: object) -> str:
    try:
        return with_tables_rounded(_templates(overrides).get_template(f"{template}.qmd").render(content))
    except Exception as error:
        frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename in dict(overrides)]
        if not frames:
            raise
        problem = f"there is no figure {error}" if type(error) is KeyError else str(error)
        raise TemplateFault(frames[-1].filename, frames[-1].lineno, problem) from None
