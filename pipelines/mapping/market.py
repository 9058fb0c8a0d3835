"""Proposes the [[files]] table that describes a vendor's export of market series or of a yield curve.

A series that is left commented out is simply not read, so a month that needs it is held back.
"""

import glob
import re
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from fundline.checks.columns import RATE_SERIES, SERIES, SERIES_IN_USE
from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.series_names import is_beside_the_point, kind_of_return, series_named
from fundline.pipelines.mapping.survey import Column, Survey, median_of, propose_date_order, survey_of
from fundline.pipelines.publishers.terms import term_in_years
from fundline.pipelines.readers.dates_in_names import without_dates
from fundline.pipelines.readers.loose_cells import loose_amounts
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT

_VOCABULARY = Vocabulary(SERIES, STANDARD_LAYOUT)
_OF_TERMS = r"^(terms?|tenors?|maturit\w+|years?)\b"
_CURVES = {
    "inflation": r"break.?even|inflation",
    "real": r"\breal\b|index.linked",
    "ois": r"\bois\b|sonia",
    "nominal": r"nominal|gilt|government",
}
_COMPOUNDING = {
    "continuous": r"continuous",
    "half_yearly": r"semi.?annual|half.?year",
    "annual": r"annual\w* (compound|effective)|compounded annual",
}
_LARGEST_DECIMAL_RATE = 0.2
_SMALLEST_RATE_IN_BASIS_POINTS = 30


class _Series(NamedTuple):
    source: str  # its heading or code
    values: pl.Series


def propose_export(file_name: str, sheets: list[Sheet], currency: str | None) -> Proposal | None:
    """The settings for a market export, or None if no sheet has dated numbers. `currency` is the scheme's, if known."""
    surveys = [survey for sheet in sheets if (survey := _survey_of(sheet)) and _is_of_markets(survey)]
    if not surveys:
        return None
    survey = surveys[0]
    path = PurePath(file_name)
    proposal = Proposal()
    pattern = "*".join(map(glob.escape, without_dates(path.name).split("*")))
    proposal.sure("The files in market/ that this table describes.", ("match",), pattern)
    if len(surveys) > 1:
        others = quoted(*(other.name for other in surveys[1:]))
        proposal.doubt(
            f"Only this sheet is described, though {others} also may hold market data.", ("sheet",), survey.name
        )

    surroundings = " ".join([*survey.titles, survey.name, path.stem]).replace("_", " ")
    dated = next((column for column in survey.filled_columns if column.holds_dates), None)
    if dated:
        _propose_dates(proposal, dated)
    if _terms_across(survey) or _terms_down(survey):
        _propose_curve(proposal, survey, surroundings)
    else:
        _propose_series(proposal, _series_on(proposal, survey), surroundings)
    _propose_currency(proposal, survey, surroundings, currency)
    return proposal


def _survey_of(sheet: Sheet) -> Survey | None:
    """Describes a sheet, whose headings may be terms in years or the dates of curves."""
    for position, row in enumerate(sheet.top_rows[:-1]):
        if row and re.search(f"(?i){_OF_TERMS}|^date$", row[0]) and sum(map(bool, row)) > 2:
            return survey_of(sheet, _VOCABULARY, main_row=position)
    return survey_of(sheet, _VOCABULARY)


def _is_of_markets(survey: Survey) -> bool:
    columns = survey.filled_columns
    has_key = any(column.holds_dates for column in columns) or _terms_down(survey)
    return bool(has_key) and any(column.holds_numbers or _holds_percentages(column) for column in columns)


def _holds_percentages(column: Column) -> bool:
    return column.mostly_matches(r"^-?[\d.,]+ ?%$")


def _numbers(column: Column) -> pl.Series:
    return loose_amounts(column.cells.str.strip_chars_end("% "))


def _terms_across(survey: Survey) -> list[Column]:
    terms = [column for column in survey.filled_columns if term_in_years(column.written_heading)]
    return terms if len(terms) > 2 else []


def _terms_down(survey: Survey) -> Column | None:
    for column in survey.filled_columns:
        bare_unit = "y" if column.says(_OF_TERMS) else None
        if all(term_in_years(cell, bare_unit) for cell in column.cells.drop_nulls().head(3)):
            return column
    return None


def _propose_dates(proposal: Proposal, dated: Column) -> None:
    if dated.source.labels:
        proposal.sure("It dates each row.", ("date_column",), dated.source.labels[-1])
    propose_date_order(proposal, [dated])
    days = dated.dates.drop_nulls()
    if days.n_unique() > 2 and (days.dt.day() == 1).all():
        reason = 'Every date is the first of a month. Each value may be that month\'s "close", or as it opens ("open").'
        proposal.leave_open(reason, ("first_of_month",), "close")


def _series_on(proposal: Proposal, survey: Survey) -> list[_Series]:
    """The series on a sheet, which has either a column for each or a column of their names."""
    columns = [column for column in survey.filled_columns if not column.holds_dates]
    numbers = [column for column in columns if column.holds_numbers or _holds_percentages(column)]
    names = [
        column
        for column in columns
        if column not in numbers and len(column.codes) > 1 and not column.says("currency|ccy|day")
    ]
    dates = next(column for column in survey.filled_columns if column.holds_dates)
    values = [column for column in numbers if not is_beside_the_point(column.written_heading)]
    if not (names and values and dates.cells.is_duplicated().any()):
        return [_Series(column.source.labels[-1], _numbers(column)) for column in numbers if column.source.labels]
    named = max(names, key=lambda column: sum(bool(series_named(code, "")) for code in column.codes))
    proposal.sure("Each date has a row for each series, which this column names.", ("name_column",), named.name)
    add = proposal.sure if len(values) == 1 else proposal.doubt
    add("It is the first column that could hold the values.", ("value_column",), values[0].name)
    return [_Series(code, _numbers(values[0]).filter(named.rows_with(code))) for code in named.codes]


def _propose_series(proposal: Proposal, series: list[_Series], surroundings: str) -> None:
    if extras := [each.source for each in series if is_beside_the_point(each.source)]:
        proposal.sure(f"No valuation needs {quoted(*extras)}.")
    by_name: dict[str, list[_Series]] = {}
    unknown = Proposal()
    for each in series:
        if each.source in extras:
            continue
        name = series_named(each.source, surroundings)
        if name is None:
            own_name = "vendors_" + "_".join(re.findall(r"[a-z0-9]+", each.source.lower()))
            reason = f"Nothing shows what {quoted(each.source)} is. If it is needed, give it one of the names above."
            unknown.leave_open(reason, ("series", own_name), {"source": each.source, "unit": "index"})
        elif name.endswith("total_return_index") and kind_of_return(each.source, surroundings) == "price":
            proposal.doubt(
                f"{quoted(each.source)} is a price index, without income, so it is not read. Export the total return."
            )
        else:
            by_name.setdefault(name, []).append(each)
    for name, rivals in by_name.items():
        said_total = [each for each in rivals if kind_of_return(each.source, "") == "total"]
        chosen = said_total if len(said_total) == 1 else rivals
        if passed_over := [each.source for each in rivals if each not in chosen]:
            proposal.sure(f"{quoted(*passed_over)} is not read, since only another column is called a total return.")
        for each in chosen:
            _propose_one_series(proposal, name, each, surroundings, has_rivals=len(chosen) > 1)
    if unknown.entries:
        proposal.sure(f"Valuations use these series: {', '.join(SERIES_IN_USE)}.")
        proposal.include(unknown, part=None)


def _propose_one_series(proposal: Proposal, name: str, series: _Series, surroundings: str, has_rivals: bool) -> None:
    key = ("series", name)
    unit, why = _unit_of_rates(series.values, series.source) if name in RATE_SERIES else ("index", "")
    value = {"source": series.source, "unit": unit}
    if has_rivals:
        proposal.leave_open(f"More than one series could be {name}.{why}", key, value)
    elif unit == "index" and ((series.values <= 0).any() or "%" in series.source):
        proposal.doubt(f"{quoted(series.source)} seems to hold changes, so it is not read. Export the index's levels.")
    elif name.endswith("total_return_index") and kind_of_return(series.source, surroundings) is None:
        reason = "Nothing says that this is a total return index. Ask, since a price index would lose the income."
        proposal.leave_open(reason, key, value)
    else:
        proposal.doubt(f"The file's words suggest this series.{why}", key, value)


def _unit_of_rates(rates: pl.Series, heading: str) -> tuple[str, str]:
    """The unit of some rates, and a sentence of explanation."""
    size = median_of(rates.abs())
    stated = {100: "percent", 10_000: "basis_points"}.get(units_of_heading(heading).rate_per or 0)
    if stated:
        return stated, " The unit is the file's own."
    if size > _SMALLEST_RATE_IN_BASIS_POINTS:
        unit = "basis_points"
    else:
        unit = "percent" if (rates.abs() > _LARGEST_DECIMAL_RATE).any() else "decimal"
    return unit, f" The unit is judged from a usual size of {size:.3g}."


def _propose_curve(proposal: Proposal, survey: Survey, surroundings: str) -> None:
    terms = _terms_down(survey)
    rates = _terms_across(survey) or [
        column
        for column in survey.filled_columns
        if column is not terms and not column.holds_dates and _numbers(column).count()
    ]
    words = " ".join([surroundings, *(column.written_heading for column in rates)]).lower()
    if re.search(r"\bpar\b|redemption|to maturity", words) or not rates:
        proposal.doubt("The curve is not of spot or forward rates, so it is not read. Export the spot rates.")
        return
    unit, why = _unit_of_rates(pl.concat(_numbers(column) for column in rates), words)
    names = [name for name, pattern in _CURVES.items() if re.search(pattern, words)]
    compoundings = [name for name, pattern in _COMPOUNDING.items() if re.search(pattern, words)]
    curve = {
        "name": names[0] if names else "nominal",
        "unit": unit,
        "compounding": compoundings[0] if compoundings else "annual",
    }
    if re.search(r"forward|\bfwd", words):
        curve["kind"] = "forward"
    if terms and len(rates) > 1 and not all(column.heading_periods for column in rates):
        reason = f"Any of {quoted(*(column.name for column in rates))} could hold the rates."
        proposal.leave_open(reason, ("value_column",), rates[0].name)

    unknown = []
    if not names:
        unknown.append("whether the curve is nominal, real or inflation")
    if not compoundings:
        unknown.append("whether it compounds as continuous, annual or half_yearly")
    if "kind" not in curve and not re.search(r"spot|zero", words):
        unknown.append("that the rates are spot rates")
    if unknown:
        proposal.leave_open(f"Nothing says {', or '.join(unknown)}.{why}", ("curve",), curve)
    else:
        proposal.doubt(f"The file's words suggest this curve.{why}", ("curve",), curve)


def _propose_currency(proposal: Proposal, survey: Survey, surroundings: str, schemes: str | None) -> None:
    texts = [surroundings, *(column.written_heading for column in survey.columns)]
    texts += [code for column in survey.filled_columns if column.says("currency|ccy") for code in column.codes]
    stated = {currency for text in texts if (currency := units_of_heading(text).currency)}
    if len(stated) == 1 and stated != {"$"}:
        proposal.sure("The file gives this currency.", ("currency",), stated.pop())
    elif stated:
        proposal.doubt("The file speaks of dollars or of several currencies. A scheme uses only series in its own.")
    else:
        proposal.doubt("The file gives no currency. Check that it is in this one.", ("currency",), schemes or "GBP")
