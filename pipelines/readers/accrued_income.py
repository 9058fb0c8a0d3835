"""Deals with a column of accrued interest or income beside a statement's market values.

A *clean* value leaves out the income that has accrued, and a *dirty* one includes it. The fund owns that income, so it
is added where the file shows that the values are clean. Where nothing shows which they are, there is a warning.
"""

import re
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding
from fundline.pipelines.readers.fund_rows import CLASS, FUND, VALUE, parsed_cells
from fundline.pipelines.readers.parse_cells import is_more_than_nil
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.summed_columns import summed_text
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.settings.file_layout import Layout, setting

_ACCRUED = r"(?i)\baccr(ued|uals?|d)?\b|\b(interest|income|dividends?) (receivable|due)\b"
_CLEAN = r"(?i)\bclean\b|\b(ex|excl\w*|without|before)\W+(accr|income|interest)"
_DIRTY = r"(?i)\bdirty\b|(\b(inc|incl\w*|with|plus|cum)\W+|\+ ?)(accr|income|interest)"
_NOT_AN_AMOUNT = r"(?i)%|\b(days?|dates?|rates?|basis|per|local|fees?|expenses?|charges?)\b"


def _words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)


def is_accrued_income(heading: str) -> bool:
    """Whether a heading is that of accrued income, and not of a value with or without it."""
    words = _words(heading)
    return bool(re.search(_ACCRUED, words)) and not any(re.search(no, words) for no in (_CLEAN, _DIRTY, _NOT_AN_AMOUNT))


@dataclass(frozen=True, eq=False)
class Accrued:
    """A statement's columns of accrued income that the settings do not ignore."""

    columns: dict[int, SourceColumn]  # by their places
    by_row: dict[int, float]  # the amounts that can be read, added across those columns


def accrued_in(records: Records, layout: Layout) -> Accrued | None:
    """The accrued income of a statement that is a list, or None if it shows none."""
    columns = {
        place: column
        for place, column in _unused(records).items()
        if is_accrued_income(column.name) and is_more_than_nil(records.body.cells[str(place)]).any()
    }
    if not columns or len(records.sources.get("market_value", ())) != 1 or records.text["row"].is_duplicated().any():
        return None
    amounts = [_amounts(place, records, layout) for place in columns]
    by_row = {row: sum(each[row] or 0 for each in amounts) for row in amounts[0]}
    return Accrued(columns, by_row)


def _unused(records: Records) -> dict[int, SourceColumn]:
    return {
        place: column
        for place, column in enumerate(records.columns)
        if (column.name, "unused") in records.column_uses and str(place) in records.body.cells
    }


def _amounts(place: int, records: Records, layout: Layout) -> dict[int, float | None]:
    """A column's amounts by row. They are parsed with the market values, which may show the decimal mark."""
    own = records.body.cells.select("row", **{VALUE: str(place)})
    parsed = parsed_cells(pl.concat([own, records.text.select("row", VALUE)]), records.sheet, layout)
    return dict(zip(own["row"], parsed["market_value"].head(len(own)), strict=True))


def with_accrued_income(records: Records, accrued: Accrued, layout: Layout, is_in_a_total: bool) -> Records:
    """Adds the income to the values if they are clean, and says what is done. `is_in_a_total` shows that they are."""
    names = [column.name for column in accrued.columns.values()]
    headed = " and ".join(map(repr, names))
    value_place = records.sources["market_value"][0]
    heading = _words(records.columns[value_place].name)
    values = _amounts(value_place, records, layout)
    has_own_row = any(records.text[name].str.contains(_ACCRUED).any() for name in (CLASS, FUND) if name in records.text)

    is_shown_by_sums = is_in_a_total or _has_column_of(+1, values, records, accrued, layout)
    is_clean = is_shown_by_sums or bool(re.search(_CLEAN, heading))
    summed = setting("assets", "columns.market_value.sum", [records.columns[value_place].name, *names])
    if not is_clean and (re.search(_DIRTY, heading) or _has_column_of(-1, values, records, accrued, layout)):
        finding = Finding(f"already includes the income under {headed}", "None is needed.", severity="note")
    elif not is_clean or (has_own_row and not is_in_a_total) or (len(names) > 1 and not is_shown_by_sums):
        finding = Finding(
            f"may leave out the accrued income under {headed}, which is not added, so the assets may be too low",
            f"If the values leave it out, add {summed}. If they include it, add {setting('assets', 'ignore', names)}.",
            values=(f"{sum(accrued.by_row.values()):,.2f} in all the rows",),
            severity="warning",
            kind="plausibility",
            check="accrued_income",
        )
    elif is_shown_by_sums or _are_in_like_units([records.columns[value_place], *accrued.columns.values()]):
        why = "the file's own totals include it" if is_shown_by_sums else "the values are headed as clean"
        finding = Finding(f"has the income under {headed} added, since {why}", "None is needed.", severity="note")
        uses = [(name, "market_value" if name in names else use) for name, use in records.column_uses]
        records = replace(records, text=_added(records, accrued, layout), column_uses=uses)
    else:
        problem = f"leaves out the accrued income under {headed}, which is not headed with the same units"
        finding = Finding(problem, "Give each value with its accrued income, in one column.")
    others = [kept for each in records.findings if (kept := _without_columns(each, names))]
    return replace(records, findings=[*others, replace(finding, column="market_value")])


def _has_column_of(
    sign: int, values: dict[int, float | None], records: Records, accrued: Accrued, layout: Layout
) -> bool:
    """Whether another column is, in every row with income, the value plus that income (`sign` 1) or less it (-1)."""
    expected = {row: (values[row] or 0) + sign * income for row, income in accrued.by_row.items() if income}
    for place in _unused(records).keys() - accrued.columns.keys():
        amounts = _amounts(place, records, layout)
        gaps = {row: abs((amounts[row] or 0) - value) for row, value in expected.items()}
        if gaps and all(gap <= min(1, abs(accrued.by_row[row]) / 10) for row, gap in gaps.items()):
            return True
    return False


def _are_in_like_units(columns: list[SourceColumn]) -> bool:
    stated = [units_of_heading(" ".join(column.all_labels)) for column in columns]
    return all(units.scale == stated[0].scale and units.currency in (None, stated[0].currency) for units in stated)


def _added(records: Records, accrued: Accrued, layout: Layout) -> pl.DataFrame:
    """The text of the records, with each value's income added to it. A blank value stays blank, to be refused."""
    text = records.text
    cells = text.select("row").join(records.body.cells, on="row", how="left", maintain_order="left")
    declared = next(column for column in ASSETS.columns if column.name == "market_value")
    sums = summed_text(
        [text[VALUE], *(cells[str(place)] for place in accrued.columns)], declared, records.sheet, layout
    )
    return text.with_columns(pl.when(pl.col(VALUE).is_not_null()).then(sums).alias(VALUE))


def _without_columns(finding: Finding, names: list[str]) -> Finding | None:
    """Takes some columns out of the general warning on unused columns, which goes if it has no others."""
    if finding.problem != "some columns are not used":
        return finding
    left = tuple(name for name in finding.values if name not in names)
    return replace(finding, values=left) if left else None
