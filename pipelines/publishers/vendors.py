"""Fundline's own two layouts, and any vendor's export that fundline.toml describes."""

from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from fundline.checks.columns import CURVES, INDEX_SERIES, RATE_SERIES, SERIES
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, cases
from fundline.pipelines.publishers.observed import Field, observed, wide
from fundline.pipelines.readers.body import body_below
from fundline.pipelines.readers.headings import chosen, heading, locate, match
from fundline.pipelines.readers.parse_cells import blanked, code
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, placed
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.firm import MarketFile, VendorSeries
from fundline.pipelines.workspace.input_file import InputFile

_IN_USE = (*RATE_SERIES, *INDEX_SERIES)
ALL_SHARE = MarketFile(
    match="*",
    currency="GBP",
    series={
        "equity_total_return_index": VendorSeries(source="astrx_index", unit="index"),
        "equity_dividend_yield": VendorSeries(source="astrx_div_yield", unit="percent"),
    },
)


def own_table(file: InputFile, sheets: list[Sheet], described: MarketFile) -> Reading | None:
    """`date,series,value`, with a vendor's headings and codes if need be, or `date,currency,curve,term,rate`."""
    headings = [set(map(heading, row)) for sheet in sheets for row in sheet.top]
    # A table with only some of its headings is a damaged market file, not a stranger to pass over.
    if any({"curve", "term"} <= row for row in headings):
        table, name, value = CURVES, "curve", "rate"
    elif described.name_column or any({"date", "series"} <= row for row in headings):
        table, name, value = SERIES, "series", "value"
    else:
        return None
    columns = {"date": described.date_column, name: described.name_column, value: described.value_column}
    layout = Layout(**described.spelling, columns={key: each for key, each in columns.items() if each})
    sheet, header = locate(file.name, table, sheets, layout)
    found = match(table, sheet.top[header], layout)
    placed(file, sheet.name, found.findings)
    body = body_below(sheet, header, table, found.positions)
    written, findings = found.as_written(body.cells), [*found.findings, *body.findings]
    if len(body.uneven):  # the whole row stands as its value, so that the fault stays with that observation
        written = pl.concat(
            [
                written,
                found.as_written(body.uneven).with_columns(("row " + body.uneven["cells"]).alias(as_written(value))),
            ]
        )
    renamed = {as_written(column.name): column.name for column in table.columns}
    cells = written.rename(renamed, strict=False).rename({name: "name", value: "value"})
    currency = pl.coalesce("^currency$", pl.lit(described.currency, pl.String))
    cells = cells.with_columns(
        column=pl.lit(value), currency=currency, unit=pl.lit(None, pl.String), value=blanked(cells["value"])
    )
    if described.series:
        listed = [(code(pl.Series([each.source]))[0], key, each.unit) for key, each in described.series.items()]
        wanted = pl.DataFrame(listed, ["source", "name", "unit"], orient="row")
        cells = (
            cells.with_columns(source=code(cells["name"]))
            .drop("name", "unit")
            .join(wanted, on="source", maintain_order="left")
        )
        findings = [
            Finding(f"has no rows for {source}", "Correct its source in fundline.toml.")
            for source, name, _ in listed
            if name not in cells["name"]
        ]
    elif not (blank := cells.filter(pl.col("value").is_null())).is_empty():
        findings.append(
            cases(Finding("is blank, so the row is not used", "Fill it in.", column=value, severity="warning"), blank)
        )
    for name in code(cells["name"].drop_nulls().unique().sort()) if table is SERIES else ():
        if name not in _IN_USE and (nearest := get_close_matches(name, _IN_USE, 1, 0.88)):
            findings.append(
                Finding(f"has a series {name}, which nothing uses", f"Did you mean {nearest[0]}?", severity="warning")
            )
    warnings = placed(file, sheet.name, findings)
    reading = observed(file, sheet, cells.drop_nulls("value"), None, layout)
    return replace(reading, warnings=(*warnings, *reading.warnings))


def wide_export(file: InputFile, sheets: list[Sheet], described: MarketFile) -> Reading | None:
    """A column of dates, and one for each series or for each term of a curve."""
    fields = {each.source: Field(name, described.currency, each.unit) for name, each in described.series.items()}
    if curve := described.curve:
        fields = {
            source: Field(curve.name, described.currency, curve.unit, str(term)) for source, term in curve.terms.items()
        }
    wanted = [heading(each) for each in (described.date_column or "date", *fields)]
    for sheet in chosen(file.name, sheets, described.sheet):
        for header, row in enumerate(sheet.top):
            names = [heading(cell) for cell in row]
            if all(names.count(each) == 1 for each in wanted):
                dates, *positions = map(names.index, wanted)
                cells = wide(sheet, header, dict(zip(positions, fields.values(), strict=True)), dates)
                reading = observed(file, sheet, cells, None, Layout(**described.spelling))
                if times := curve and {"annual": 1, "half_yearly": 2}.get(curve.compounding):
                    return replace(reading, frame=reading.frame.with_columns((pl.col("rate") / times).log1p() * times))
                return reading
    if described is ALL_SHARE:
        return None
    problem = f"has no row with each of these headings once: {', '.join([described.date_column or 'date', *fields])}"
    raise Refusal(
        Finding(problem, f"Correct the [[files]] table that matches {described.match!r} in fundline.toml.", file.name)
    )
