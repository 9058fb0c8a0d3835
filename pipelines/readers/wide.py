"""Takes the records of an asset statement, whether it is a list or is spread across the sheet.

    date,asset_class,market_value       Asset class,30/09/2021,31/12/2021       Date,Equities,Cash
    2021-12-31,equities,400000          Equities,380000,400000                  30/09/2021,380000,240000
    2021-12-31,cash,250000              Cash,240000,250000                      31/12/2021,400000,250000

The first is a *list*. The others are *grids*, which grid_records.py turns into a list with a record for each cell.
In every case fund_rows.py then sorts out the funds and their subtotals.
"""

from dataclasses import replace

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, errors
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.pipelines.readers.accrued_income import accrued_in, with_accrued_income
from fundline.pipelines.readers.fund_rows import (
    CLASS,
    DATE,
    FUND,
    MANAGER,
    VALUE,
    codes_for_totals,
    parsed_cells,
    sorted_rows,
)
from fundline.pipelines.readers.grid_records import grid_records
from fundline.pipelines.readers.hidden_totals import TOTAL_LABEL
from fundline.pipelines.readers.records import Records, records_of
from fundline.pipelines.readers.set_aside import SET_ASIDE
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.statement_grids import FUND_HEADINGS, MANAGER_HEADINGS, bare_heading, find_grid
from fundline.pipelines.settings.file_layout import Layout, setting

# These stand for the market value only where no heading is a usual one. Accounts use the earliest of them.
_VALUE_HEADINGS = (
    *("closingmarketvalue", "closingvalue", "closingvaluation", "closingbalance", "closing", "fairvalue"),
    *("bidmarketvalue", "bidvalue", "marketvaluebid", "valuebid", "bid"),
    *("midmarketvalue", "midvalue", "marketvaluemid", "valuemid", "mid"),
    *("valuation", "currentvalue", "fundvalue", "holdingvalue", "netassetvalue", "totalvalue", "total"),
)


def wide_records(sheet: Sheet, table: Table, layout: Layout) -> Records | None:
    """The records of a statement, or None if the table is of another kind or the sheet has no statement."""
    if table is not ASSETS:
        return None
    listed = _list_records(sheet, layout)
    is_a_list = listed is not None and CLASS in listed.text and VALUE in listed.text
    is_certain = is_a_list and listed is not None and (DATE in listed.text or "market_value" in layout.columns)
    grid = None if is_certain else find_grid(sheet, layout, fewest_dates=2 if is_a_list else 1)
    is_inferred = grid is not None or listed is None or CLASS not in listed.text
    records = grid_records(sheet, grid, layout) if grid else _with_other_headings(sheet, listed, layout)
    if records is None:
        return None
    if VALUE not in records.text or records.text.is_empty():
        return _without_names(records) if CLASS not in records.text else records
    records = _sorted_with_income(records, layout)
    return _unless_no_class_is_known(records, layout) if is_inferred and "asset_class" not in layout.values else records


def _list_records(sheet: Sheet, layout: Layout) -> Records | None:
    """Reads a sheet as a list. The funds or managers are left out if their heading serves otherwise, or is repeated."""
    taken = {
        bare_heading(heading) for heading in (*layout.columns.values(), *layout.ignore) if isinstance(heading, str)
    }

    if totals := codes_for_totals(layout):  # these are no classes, and are for fund_rows.py alone
        classes = {name: meaning for name, meaning in layout.codes["asset_class"].items() if name not in totals}
        layout = layout.model_copy(update={"codes": layout.codes | {"asset_class": classes}})

    def without(names: set[str]) -> Records | None:
        left_out = (names & {"fund", "manager"}) - layout.columns.keys()
        columns = tuple(column for column in ASSETS.columns if column.name not in left_out)
        return records_of(sheet, replace(ASSETS, columns=columns), layout)  # a copy is not offered here again

    records = without(taken)
    faulty = {str(finding.column) for finding in errors(records.findings)} if records else set()
    return without(taken | faulty) if faulty & {"fund", "manager"} else records


def _with_other_headings(sheet: Sheet, listed: Records | None, layout: Layout) -> Records | None:
    """Reads a list again with the headings that managers use, for each column that it is still in need of."""
    rows = [[column.name for column in listed.columns]] if listed else sheet.top_rows
    has = set(listed.text.columns if listed else ()) | set(map(as_written, (*layout.columns, *layout.values)))
    ignored = set(map(bare_heading, layout.ignore))
    in_use = {heading for heading, use in (listed.column_uses if listed else ()) if use not in ("unused", "fund")}
    for row in rows:
        by_bare = {bare_heading(cell): cell for cell in row if cell not in in_use and bare_heading(cell) not in ignored}
        values, funds, managers = (
            [by_bare[name] for name in names if name in by_bare]
            for names in (_VALUE_HEADINGS, FUND_HEADINGS, MANAGER_HEADINGS)
        )
        found = {"market_value": values, "manager": managers}
        if CLASS not in has and "fund" not in layout.columns:
            found["asset_class"] = funds
        elif listed and _has_several_rows_to_a_class(listed.text):
            found["fund"] = funds
        columns = {name: headings[0] for name, headings in found.items() if headings and as_written(name) not in has}
        records = columns and _list_records(sheet, layout.model_copy(update={"columns": layout.columns | columns}))
        if records:
            findings = [_note_of_heading(name, heading) for name, heading in columns.items()]
            if "market_value" in columns and len(values) > 1:
                findings = [_several_values(values)]
            return replace(records, findings=[*records.findings, *findings])
    return listed


def _has_several_rows_to_a_class(text: pl.DataFrame) -> bool:
    if CLASS not in text:
        return True
    labels = text.select(name for name in (DATE, MANAGER, CLASS) if name in text)
    return labels.is_duplicated().any() or text[CLASS].has_nulls() or (DATE in text and text[DATE].has_nulls())


def _note_of_heading(name: str, heading: str) -> Finding:
    return Finding(f"is read from the column headed {heading}", "None is needed.", column=name, severity="note")


def _several_values(headings: list[str]) -> Finding:
    remedy = f"Name the one that the accounts use, as in {setting(ASSETS.name, 'columns.market_value', headings[0])}."
    return Finding("could be any of several columns", remedy, column="market_value", values=tuple(headings))


def _sorted_with_income(records: Records, layout: Layout) -> Records:
    """Sorts out the rows, and then deals with any column of accrued income."""
    plain = _with_rows_sorted(records, layout, {})
    accrued = accrued_in(records, layout)
    if accrued is None:
        return plain
    with_income = _with_rows_sorted(records, layout, accrued.by_row)
    is_in_a_total = _unsettled_totals(with_income) < _unsettled_totals(plain)
    return with_accrued_income(with_income, accrued, layout, is_in_a_total)


def _unsettled_totals(records: Records) -> int:
    """The number of rows that seem to be totals, and have not been found to add up."""
    return len(records.body.totals) + sum(finding.check == "total" for finding in records.findings)


def _with_rows_sorted(records: Records, layout: Layout, accrued: dict[int, float]) -> Records:
    """Sorts out the funds and subtotals. The totals that the body has set aside are checked with them, if they can be.

    Those are otherwise checked only against the rows above them, which does not suit a total of subtotals.
    """
    positions = {as_written(name): str(position) for name, position in records.headings.positions.items()}
    totals = []
    for total in records.body.totals:
        cells = {name: total.get(position) for name, position in positions.items() if name in records.text}
        if cells.get(VALUE) and any(TOTAL_LABEL.search(cells.get(name) or "") for name in (DATE, MANAGER, CLASS, FUND)):
            totals.append(cells | {"row": total["row"]})
    if totals:
        with_totals = pl.concat([records.text, pl.DataFrame(totals, schema=records.text.schema)]).sort("row")
        text, findings, wrong_totals = sorted_rows(with_totals, records.sheet, layout, accrued)
        rows = {total["row"] for total in totals}
        if not rows & wrong_totals:
            body = replace(records.body, totals=[total for total in records.body.totals if total["row"] not in rows])
            return replace(records, text=text, body=body, findings=[*records.findings, *findings])
    text, findings, _ = sorted_rows(records.text, records.sheet, layout, accrued)
    return replace(records, text=text, findings=[*records.findings, *findings])


def _unless_no_class_is_known(records: Records, layout: Layout) -> Records:
    """Keeps only the names, if none is of an asset class. The sheet may then be a summary, by manager or by strategy.

    With so few columns it gives way to any other sheet that has a statement. If there is none, the names are reported.
    """
    if CLASS not in records.text:
        return _without_names(records)
    if parsed_cells(records.text, records.sheet, layout)["asset_class"].is_in(list(ASSET_CLASSES)).any():
        return records
    names = records.text.filter(~pl.col(CLASS).str.contains(r"(?i)\btotal\b")).select("row", CLASS)
    names = names.unique(CLASS, keep="first", maintain_order=True)
    headings = replace(records.headings, positions={})
    return replace(
        records, text=names, headings=headings, sources={}, body=replace(records.body, totals=[]), findings=[]
    )


def _without_names(records: Records) -> Records:
    """Drops the funds and managers of a sheet with no classes. A list of fees has those too, and is no statement."""
    return replace(records, text=records.text.drop(FUND, MANAGER, SET_ASIDE, strict=False))
