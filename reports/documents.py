"""Fills a report's Jinja template with figures, which gives the report's source: a Quarto Markdown (.qmd) document.

A *figure* is one published number, with an id by which it can be traced.

A firm may replace any of Fundline's templates with one of its own. So the names that are given to templates here, as
globals and filters, must not change.
"""

import traceback
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from importlib.resources import files
from urllib.parse import quote

from jinja2 import (
    ChoiceLoader,
    DictLoader,
    Environment,
    FunctionLoader,
    PrefixLoader,
    StrictUndefined,
    Undefined,
    pass_eval_context,
)
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.funding.methods import FUNDING_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.liabilities.risk import TERM_BANDS
from fundline.models.lineage.measures import BANDS, CAUSES, MARKET_CAUSES, REGROUPED_CAUSES
from fundline.models.lineage.nodes import content_id
from fundline.reports import plots
from fundline.reports.attention import needing_attention
from fundline.reports.blanks import without_blanks, worth_drawing
from fundline.reports.contents import causes, main_causes
from fundline.reports.figures import PublishedFigure
from fundline.reports.rounding import with_tables_rounded
from fundline.reports.settings import setting_tables
from fundline.reports.text import markdown_text
from fundline.reports.wording import WORDING_FILTERS

FirmTemplates = tuple[tuple[str, str], ...]  # the name and text of each of the firm's own templates

_BUILT_IN_PREFIX = "fundline"  # "fundline/page.qmd" reaches Fundline's own page.qmd, even if the firm has replaced it
_EN_DASH = "\u2013"


class TemplateFault(Exception):
    """A mistake in one of the firm's own templates, whose file is called `name`."""

    def __init__(self, name: str, line: int | None, problem: str) -> None:
        super().__init__(f"line {line}: {problem}" if line else problem)
        self.name = name


def fill_template(template: str, firm_templates: FirmTemplates, variables: Mapping[str, object]) -> str:
    """The source of a report, from the template with this name, such as "valuation".

    An error that arises in one of the firm's own templates is raised as a `TemplateFault`, with its line.
    """
    try:
        source = _environment(firm_templates).get_template(f"{template}.qmd").render(variables)
        return with_tables_rounded(source)
    except Exception as error:
        firm_names = {name for name, _ in firm_templates}
        firm_frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in firm_names]
        if not firm_frames:
            raise
        problem = f"there is no figure {error}" if type(error) is KeyError else str(error)
        innermost = firm_frames[-1]
        raise TemplateFault(innermost.filename, innermost.lineno, problem) from None


def printed(value: object) -> Markup:
    """The Markdown for something that a template prints.

    Jinja passes every printed value through this function. A plain number is rejected, because it could not be traced.
    """
    if isinstance(value, PublishedFigure):
        return value.markup()
    if isinstance(value, Markup):
        return value
    if isinstance(value, str | Undefined):  # turning an undefined name into text raises Jinja's own error for it
        return markdown_text(str(value))
    if isinstance(value, date):
        return Markup(f"{value.day} {value:%B %Y}")
    if value is None:
        return Markup(_EN_DASH)
    raise TypeError(f"a template can print a figure, a date or text, and not {type(value).__name__}")


@cache
def built_in_templates() -> dict[str, str]:
    """The text of each file in Fundline's folder of templates, by name. They include its style sheets and scripts."""
    paths = (files("fundline.reports") / "templates").iterdir()
    return {path.name: path.read_text("utf-8") for path in paths if not path.name.startswith(".")}


@cache
def templates_hash() -> str:
    """A hash of all that turns figures into a page: the code of this package, and the built-in templates."""
    modules = [path for path in files("fundline.reports").iterdir() if path.name.endswith(".py")]
    code = sorted((path.name, path.read_text("utf-8")) for path in modules)
    return content_id(code, sorted(built_in_templates().items()))


@cache
def _environment(firm_templates: FirmTemplates) -> Environment:
    """The Jinja environment, which compiles each template once. It is a sandbox if any template is the firm's."""
    environment_class = SandboxedEnvironment if firm_templates else Environment
    environment = environment_class(
        loader=_loader(dict(firm_templates)),
        undefined=StrictUndefined,
        autoescape=True,
        # Asking for the context stops Jinja from printing a constant such as `none` itself, as "None".
        finalize=pass_eval_context(lambda _, value: printed(value)),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        plots=plots,
        causes=causes,
        main_causes=main_causes,
        needing_attention=needing_attention,
        setting_tables=setting_tables,
        FUNDING_METHODS=FUNDING_METHODS,
        TERMS=TERM_BANDS,
        CAUSES=CAUSES,
        MARKET_CAUSES=MARKET_CAUSES,
        REGROUPED_CAUSES=REGROUPED_CAUSES,
        BANDS=BANDS,
        STATUSES=STATUSES,
        ASSET_CLASSES=tuple(ASSET_CLASSES),
        ASSET_TITLES={name: declared.title for name, declared in ASSET_CLASSES.items()},
    )
    environment.filters.update(
        in_url=lambda name: Markup(quote(name, safe="")),
        series=_series,
        spaced=lambda name: name.replace("_", " "),
        by_part=lambda figures: {figure.part: figure for figure in figures},
        without_blanks=without_blanks,
        worth_drawing=worth_drawing,
        **WORDING_FILTERS,
    )
    return environment


def _loader(firm_templates: Mapping[str, str]) -> ChoiceLoader:
    """Finds a template by name: the firm's own if it has one, and otherwise Fundline's."""

    def load_firm_template(name: str) -> tuple[str, str, None] | None:
        if name not in firm_templates:
            return None
        # Jinja takes the text, a file name and a test of freshness. The file name places a fault in a traceback.
        return firm_templates[name], name, None

    built_in_loader = DictLoader(built_in_templates())
    prefixed_loader = PrefixLoader({_BUILT_IN_PREFIX: built_in_loader})
    return ChoiceLoader([FunctionLoader(load_firm_template), built_in_loader, prefixed_loader])


def _series(history: Iterable[Mapping[str, PublishedFigure]], measure: str) -> list[PublishedFigure]:
    """The figure of one measure from each month of a history that has it."""
    return [month[measure] for month in history if measure in month]
