"""Gathers the text of each declared column from the columns of the sheet that hold it.

Usually one column holds it all. There are several if blocks have their own headings, if each row fills one of a list of
columns, or if there is a column for each status, such as "Deferred pension" and "Pension in payment". The settings
may also have several added together.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, with_rows
from fundline.models.liabilities.benefits import STATUSES
from fundline.pipelines.readers.bands import is_departure
from fundline.pipelines.readers.blocks import Block
from fundline.pipelines.readers.parse_cells import is_more_than_nil, standard_codes, with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn, normalised_heading
from fundline.pipelines.readers.summed_columns import faults_in_sum, summed_text
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.readers.usual_headings import PENSION, PENSIONS_BY_STATUS, tranche_columns
from fundline.pipelines.settings.file_layout import Layout, setting

_PLAIN_NUMBER = r"^\d+([.,]\d+)?$"


class Supplier(NamedTuple):
    """A column of the sheet that supplies a declared column."""

    place: int  # its place among the columns of all the blocks
    column: SourceColumn
    statuses: tuple[str, ...]  # the members for whom it is read; empty for all


@dataclass(eq=False)
class Gathered:
    """The text of a table's declared columns, with a row for each row of the body."""

    text: pl.DataFrame  # `row`, and columns such as "salary as written"
    origins: dict[str, pl.Series] = field(default_factory=dict)  # where there are several suppliers, each cell's index
    findings: list[Finding] = field(default_factory=list)


def suppliers_in(blocks: Sequence[Block], table: Table) -> dict[str, list[Supplier]]:
    """For each declared column that any block has, the columns of the sheet that supply it."""
    suppliers: dict[str, list[Supplier]] = {}
    for declared in table.columns:
        for block in blocks:
            for column, statuses in block.matches.sources.get(declared.name, ()):
                suppliers.setdefault(declared.name, []).append(Supplier(block.index_of(column), column, statuses))
    return suppliers


def statuses_in(text: pl.DataFrame, table: Table, layout: Layout) -> pl.Series:
    """Each row's status as a standard code, which may be "died" or "exited". It is null if the sheet gives none."""
    declared = next((column for column in table.columns if column.name == "status"), None)
    everyones = pl.repeat(layout.values.get("status"), len(text), dtype=pl.String, eager=True)
    written = text.get_column(as_written("status"), default=everyones)
    return standard_codes(declared, written, layout.codes.get("status", {})) if declared else written


def gather(
    cells: pl.DataFrame,
    blocks: Sequence[Block],
    codes_in_bands: Mapping[str, pl.Series],
    table: Table,
    layout: Layout,
    sheet: Sheet,
) -> Gathered:
    """Takes each declared column from a body's `cells`, or from the bands in any block that lacks the column."""
    suppliers = suppliers_in(blocks, table)
    gathered = Gathered(cells.select("row"))
    for declared in sorted(table.columns, key=lambda column: column.name not in ("member_id", "status")):
        own = suppliers.get(declared.name, [])
        text = None
        if own and layout.is_summed(declared.name) and declared.type == "number":
            text = summed_text([cells[str(supplier.place)] for supplier in own], declared, sheet, layout)
            gathered.findings += faults_in_sum(declared, [supplier.column for supplier in own], table, layout)
        elif len(own) == 1 and not own[0].statuses:
            text = cells[str(own[0].place)]
        elif own:
            text = _from_several(cells, declared, own, gathered, table, layout)
        if declared.name in codes_in_bands:
            text = _with_bands(text, codes_in_bands[declared.name], cells["row"], declared, blocks, layout)
        if text is not None:
            gathered.text = gathered.text.with_columns(text.alias(as_written(declared.name)))
    gathered.text = _without_needless_service(gathered.text, table, layout)
    in_order = [as_written(column.name) for column in table.columns if as_written(column.name) in gathered.text]
    gathered.text = gathered.text.select("row", *in_order)
    return gathered


def _with_bands(
    text: pl.Series | None,
    codes: pl.Series,
    rows: pl.Series,
    declared: InputColumn,
    blocks: Sequence[Block],
    layout: Layout,
) -> pl.Series:
    """A column's own cells where a block has them, and else the bands' codes. A band of former members overrules."""
    if text is None:
        return codes
    use_band = is_departure(codes, layout)
    for block in blocks:
        if declared.name not in block.matches.found:
            use_band |= rows.is_in(block.rows.implode())
    return codes.zip_with(use_band, text)


def _from_several(
    cells: pl.DataFrame,
    declared: InputColumn,
    suppliers: Sequence[Supplier],
    gathered: Gathered,
    table: Table,
    layout: Layout,
) -> pl.Series:
    """Each row's cell from whichever supplier is filled, among those that are for the member's status."""
    texts = [with_blanks_as_null(cells[str(supplier.place)]) for supplier in suppliers]
    is_amount = declared.dtype == pl.Float64
    filled = [is_more_than_nil(text) if is_amount else text.is_not_null() for text in texts]
    statuses = statuses_in(gathered.text, table, layout)
    is_unknown = ~statuses.is_in(STATUSES).fill_null(False)
    applies = [statuses.is_in(each.statuses or STATUSES).fill_null(False) | is_unknown for each in suppliers]

    places = range(len(suppliers))
    with_amount = [pl.when(filled[place] & applies[place]).then(place) for place in places]
    with_nil = [pl.when(texts[place].is_not_null() & applies[place]).then(place) for place in places]
    chosen = pl.select(pl.coalesce(*with_amount, *with_nil)).to_series()
    text = pl.select(pl.coalesce(pl.when(chosen == place).then(texts[place]) for place in places)).to_series()
    gathered.origins[declared.name] = pl.Series([supplier.place for supplier in suppliers]).gather(chosen)

    used = [filled[place] & applies[place] for place in places]
    has_two = pl.select(pl.sum_horizontal(used) > 1).to_series() & ~statuses.is_in(["died", "exited"]).fill_null(False)
    if not is_amount:
        has_two &= pl.select(pl.any_horizontal(each != text for each in texts)).to_series().fill_null(False)
    quoted = gathered.text.with_columns(pl.concat_str(texts, separator=" and ", ignore_nulls=True).alias("cells"))
    if has_two.any():
        gathered.findings.append(with_rows(_two_filled(table, declared, suppliers), quoted.filter(has_two), "cells"))
    unread = [filled[place] & ~applies[place] for place in places]
    has_amount = is_more_than_nil(text)
    gathered.findings += _unread_amounts(quoted, unread, has_amount, declared, suppliers, table, layout)
    if declared.name not in layout.columns and any(supplier.statuses for supplier in suppliers):
        said = "; ".join(f"{each.column.name!r} for {' or '.join(each.statuses or ('any',))}" for each in suppliers)
        problem = f"{declared.name} is read from the column for the member's status: {said}"
        gathered.findings.append(Finding(problem, "None is needed.", severity="note"))
    return text


def _two_filled(table: Table, declared: InputColumn, suppliers: Sequence[Supplier]) -> Finding:
    """The error for rows that fill two of a column's suppliers."""
    names = [supplier.column.name for supplier in suppliers]
    remedy = "Leave one of them blank."
    if table.name == "members" and declared.name != "status":
        usual = {normalised_heading(heading): statuses for heading, statuses in PENSIONS_BY_STATUS.items()}
        statuses = [usual.get(normalised_heading(without_units(name)), ()) for name in names]
        by_status = {status: name for name, own in zip(names, statuses, strict=True) for status in own}
        if not all(statuses) or len(by_status) < sum(map(len, statuses)):
            by_status = {"deferred": "HEADING", "pensioner": "HEADING"}
        key = setting(table.name, ("columns", declared.name), by_status)
        remedy = f"If each is for members of one status, say so with {key}."
        if declared.name.startswith(PENSION):
            remedy += " If they are parts with different increases, each needs a tranche under [benefits.tranches]."
    if declared.type == "number":
        remedy += f" Only if they are to be added together, give the list as columns.{declared.name}.sum instead."
    problem = f"is given in more than one of the columns {' and '.join(map(repr, names))}"
    return Finding(problem, remedy, column=declared.name)


def _unread_amounts(
    quoted: pl.DataFrame,
    unread: Sequence[pl.Series],
    has_amount: pl.Series,
    declared: InputColumn,
    suppliers: Sequence[Supplier],
    table: Table,
    layout: Layout,
) -> Iterator[Finding]:
    """Generates a finding for the amounts that are in the column for another status than the member's.

    Where the settings chose the columns it is a warning. Otherwise it is an error, unless the member's own column has
    an amount and the other is from an earlier stage, as is a pensioner's old deferred pension, or is a dependant's.
    """
    for supplier, is_unread in zip(suppliers, unread, strict=True):
        if not is_unread.any():
            continue
        is_in_doubt = is_unread & (~has_amount | ("pensioner" in supplier.statuses))
        problem = f"has an amount under {supplier.column.name!r}, which is not read for a member of that status"
        example = setting(table.name, ("columns", declared.name), {"STATUS": "HEADING"})
        remedy = f"Check the status. If it is right, give the heading for every status, as in {example}."
        if is_in_doubt.any() and declared.name not in layout.columns:
            yield with_rows(Finding(problem, remedy, column=declared.name), quoted.filter(is_in_doubt), "cells")
        else:
            finding = Finding(problem, remedy, severity="warning" if is_in_doubt.any() else "note")
            yield with_rows(finding, quoted.filter(is_unread), "cells")


def _without_needless_service(text: pl.DataFrame, table: Table, layout: Layout) -> pl.DataFrame:
    """Blanks service that is written as text, such as "12y 6m", for the members whose pensions do not depend on it."""
    service = as_written("pensionable_service")
    if service not in text:
        return text
    names = [as_written(name) for name in (PENSION, *(column.name for column in tranche_columns(table)))]
    is_needless = (statuses_in(text, table, layout) != "active").fill_null(False)
    for name in names:
        if name in text:
            is_needless |= is_more_than_nil(text[name])
    return text.with_columns(pl.when(pl.col(service).str.contains(_PLAIN_NUMBER) | ~is_needless).then(service))
