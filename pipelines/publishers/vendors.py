"""Reads market data in Fundline's own layouts, and any vendor's export that the user has described.

The user's description is a `MarketFile`, from a [[files]] table of fundline.toml. grids.py, curve_grids.py and
long_tables.py find the cells on each sheet, and as_labelled.py parses them. This module joins the sheets, and reports
what was not read. Each reader returns a `Reading`, with a row for each value on each date.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.as_labelled import CURRENCY_HEADING, read_grid
from fundline.pipelines.publishers.claims import IN_ITS_TABLE, mentions
from fundline.pipelines.publishers.curve_grids import curve_grid
from fundline.pipelines.publishers.grids import Grid, position_of, series_grid
from fundline.pipelines.publishers.long_tables import long_grid
from fundline.pipelines.publishers.observed import column_letters, name_column_of, note
from fundline.pipelines.readers.headings import normalised_heading, sheets_to_search
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.firm import MarketFile, VendorSeries
from fundline.pipelines.workspace.input_file import InputFile

# One export of the FTSE All-Share index is known by its headings, and needs no description from the user.
_ALL_SHARE = {
    "equity_total_return_index": VendorSeries(source="astrx_index", unit="index"),
    "equity_dividend_yield": VendorSeries(source="astrx_div_yield", unit="percent"),
}


class NotAsDescribed(Refusal):
    """The refusal of a file that lacks the headings or series that its [[files]] table gives."""


def read_described(file: InputFile, sheets: list[Sheet], described: MarketFile, uses: Mapping[str, str]) -> Reading:
    """Reads the series or curve that the user has described, and refuses a file that lacks any of them."""
    grids = _grids(file, sheets, described)
    found = {name for grid in grids for name in grid.cells["name"]} | {name for grid in grids for name in grid.headed}
    absent = [series.source for name, series in described.series.items() if name not in found]
    if grids and not absent:
        return _joined(file, grids, sheets, described, uses)
    if described.curve:
        wanted = ", ".join(described.curve.terms or ["such as 6M and 10Y"])
        problem = f"has no row or column of terms ({wanted}) with dates and rates beside it"
    elif grids and grids[0].cells["column"].is_in(["value"]).all():
        problem = f"has no rows for {', '.join(absent)}"
    else:
        headings = [described.date_column or "date", *([described.name_column] if described.name_column else absent)]
        problem = f"has no row with each of these headings once: {', '.join(headings)}"
    remedy = f"Correct the [[files]] table that matches {described.match!r} in fundline.toml."
    raise NotAsDescribed(Finding(problem, f"{remedy} `fundline map FILE` suggests one.", file.name))


def read_undescribed(
    file: InputFile, sheets: list[Sheet], described: MarketFile, uses: Mapping[str, str]
) -> Reading | None:
    """Reads one of Fundline's own layouts, or the known export of the FTSE All-Share. None for any other file."""
    grids = _grids(file, sheets, described)
    if not grids:
        described = described.model_copy(update={"series": _ALL_SHARE, "currency": described.currency or "GBP"})
        grids = [grid for grid in _grids(file, sheets, described) if len(grid.headed) == len(_ALL_SHARE)]
    return _joined(file, grids, sheets, described, uses) if grids else None


def _grids(file: InputFile, sheets: list[Sheet], described: MarketFile) -> list[Grid]:
    """The cells that are wanted from each sheet that has any."""
    grids = []
    refusals = []
    for sheet in sheets_to_search(file.name, sheets, described.sheet):
        if sheet.name and _is_ignored(sheet.name, described):
            continue
        try:
            if grid := _grid_on(file, sheet, described):
                grids.append(_chosen_rows(grid, described.only))
        except Refusal as refusal:
            refusals += [replace(finding, file=file.name, sheet=sheet.name) for finding in refusal.findings]
    if refusals and not grids:
        raise Refusal(*refusals)
    if refusals:  # a summary may share some headings with the table
        unread = [
            replace(each, problem=f"{each.problem}, so the sheet is not read", severity="warning") for each in refusals
        ]
        grids[0] = replace(grids[0], findings=(*grids[0].findings, *unread))
    return grids


def _grid_on(file: InputFile, sheet: Sheet, described: MarketFile) -> Grid | None:
    if described.curve:
        return curve_grid(sheet, described, described.curve)
    if described.series and not described.name_column:
        return series_grid(sheet, described) or long_grid(file, sheet, described)
    return long_grid(file, sheet, described)


def _is_ignored(name: str, described: MarketFile) -> bool:
    return normalised_heading(name) in map(normalised_heading, described.ignore)


def _chosen_rows(grid: Grid, only: Mapping[str, str]) -> Grid:
    """Keeps the rows that have the text that the user's `only` gives under each of its headings."""
    for heading, text in only.items():
        position = position_of(heading, grid.sheet.top_rows[grid.header])
        rows = grid.sheet.rows_below(grid.header)
        rows = rows.filter(cell_at(position or 0).str.to_lowercase() == text.lower())
        if position is None or rows.is_empty():
            raise Refusal(Finding(f"has no rows with {text!r} under {heading!r}", f"Correct only {IN_ITS_TABLE}."))
        grid = replace(grid, cells=grid.cells.join(rows, on="row", how="semi", maintain_order="left"))
    return grid


def _joined(
    file: InputFile, grids: list[Grid], sheets: list[Sheet], described: MarketFile, uses: Mapping[str, str]
) -> Reading:
    """Joins the sheets' observations, as when each year or each series has a sheet of its own."""
    grids = [grid for grid in grids if not grid.cells.is_empty()] or grids[:1]
    readings = [read_grid(file, grid, sheets, described, uses) for grid in grids]
    if len({reading.table for reading in readings}) > 1:
        raise Refusal(Finding("holds both curves and series", "Put them in separate files.", file.name))
    findings = [finding for reading in readings for finding in reading.warnings]
    frame = readings[0].frame
    if len(readings) > 1:
        frame, passed_over = _without_rival_sheets(pl.concat(reading.frame for reading in readings))
        findings += passed_over
    findings += _unread_columns(grids, described)

    searched = [grid.sheet for grid in grids]
    unread = [str(sheet.name) for sheet in sheets if sheet not in searched and any(map(any, sheet.top_rows))]
    if unread := [name for name in unread if not _is_ignored(name, described)]:
        findings.append(note("some sheets are not read", *unread))
    if described.overrule:
        findings.append(note("fundline.toml overrules some of the file's words", *described.overrule))
    warnings = tuple(replace(finding, file=file.name) for finding in findings)
    return Reading(readings[0].table, frame, readings[0].sheet if len(readings) == 1 else None, warnings)


def _without_rival_sheets(observations: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Settles which sheets give each series, and returns a warning for each sheet that is passed over.

    A sheet that has nothing usable, such as a price index, yields to one that has. A sheet that disagrees with an
    earlier one is another index or an old copy, so none of it is used.
    """
    name_column = name_column_of(observations)
    number = "rate" if name_column == "curve" else "value"
    point = ["date", "term"] if name_column == "curve" else ["date"]
    kept = []
    findings = []
    for (name, _), series in observations.partition_by(name_column, "currency", as_dict=True).items():
        usable = [rows for rows in series.partition_by("sheet") if rows["date"].count()]
        joined, *later = usable or [series]
        for rows in series.partition_by("sheet") if usable else ():
            if not rows["date"].count():
                findings.append(replace(note(f"is not read, since {rows['problem'][0]}"), sheet=rows["sheet"][0]))
        for rows in later:
            overlap = rows.join(joined, on=point)
            if (overlap[number] != overlap[f"{number}_right"]).any():
                problem = f"gives other values for {name} than sheet {overlap['sheet_right'][0]}, which is read instead"
                remedy = f"Check which is right, and list the other under ignore {IN_ITS_TABLE}."
                findings.append(Finding(problem, remedy, sheet=rows["sheet"][0], severity="warning"))
            else:
                joined = pl.concat([joined, rows.join(joined, on=point, how="anti", maintain_order="left")])
        kept.append(joined)
    return pl.concat(kept) if kept else observations, findings


def _unread_columns(grids: list[Grid], described: MarketFile) -> Iterator[Finding]:
    """Generates one note that lists the columns that have data and are not read, by heading or else by letter."""
    unread = []
    for grid in grids:
        headings = grid.sheet.top_rows[grid.header]
        used = {*grid.keys, *grid.cells["position"].unique(), *(position_of(each, headings) for each in described.only)}
        rows = grid.sheet.rows.slice(grid.header + 1)
        filled = rows.list.eval((pl.element() != "").arg_true()).explode().drop_nulls().unique().sort()
        for position in filled:
            heading = headings[position] if position < len(headings) else ""
            if position not in used and not mentions(CURRENCY_HEADING, heading):
                unread.append(heading or f"column {column_letters(position)}")
    if unread := [heading for heading in dict.fromkeys(unread) if not _is_ignored(heading, described)]:
        yield note("some columns are not read", *unread)
