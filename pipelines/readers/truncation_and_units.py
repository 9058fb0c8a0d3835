"""Signs, around a table's cells, that it is not whole or not in the units that it seems to be."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, cases
from fundline.pipelines.readers.body import TOTAL, Body
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.workspace.input_file import InputFile

_OTHER_UNITS = re.compile(
    r"(?i)[£$€]\s*['\u2019]?(000|[km]n?\b)|\b(thousands|millions)\b|\b(per|a) (month|week)\b"
    r"|amounts? (are |is )?(monthly|weekly)|(monthly|weekly) (amounts|pensions|salaries)"
)
_COUNT = re.compile(r"(?i)^([\d,]+)$|([\d,]+) (?:members|records|rows)|(?:members|records|rows)\W*([\d,]+)$")


def against_totals(table: Table, cells: CellParser, body: Body, positions: dict[str, int]) -> Iterator[Finding]:
    """Each may be of all the rows above, or of those since the total before."""
    amounts = {
        str(positions[each.name]): each for each in table.columns if each.name in positions and each.dtype == pl.Float64
    }
    since = 0
    for totals in body.totals:
        above = cells.frame.filter(pl.col("row") < totals["row"])
        blocks, since = (above, above.filter(pl.col("row") > since)), totals["row"]
        for at, text in ((at, text) for at, text in totals.items() if text and at != "row"):
            if (column := amounts.get(at)) and (total := cells.number(column, text)) is not None:
                # Each amount may have been rounded.
                if all(abs(total - float(each[column.name].sum())) > 0.5 + 0.005 * len(each) for each in blocks):
                    yield _wrong(totals, column.name, f"{text} against {above[column.name].sum():,.2f}")
            elif (count := _COUNT.search(text)) and len(above) != int(
                "".join(filter(str.isdigit, count[0])) or 0
            ) < 10 * len(above) + 1000:
                yield _wrong(totals, None, f"{text} against {len(above):,} rows")


def _wrong(totals: dict[str, Any], column: str | None, shown: str) -> Finding:
    labelled = any(re.match(TOTAL, str(text)) for text in totals.values())
    return Finding(
        "is taken to be a total, but is not that of the rows above",
        "Check that no row is missing, and that this one is not a record.",
        column=column,
        rows=(totals["row"],),
        values=(shown,),
        severity="warning" if labelled else "error",
        check="total" if labelled else None,
    )


def cut_short(file: InputFile, sheet: Sheet, body: Body) -> Iterator[Finding]:
    """A cut inside the last number shows only as a missing line end and fewer decimals than every other row's."""
    last = body.cells[:, -1]
    if sheet.separator and file.data[-1:].isdigit() and not body.totals and last[-1:].count() and last.count() > 10:
        decimals = last.drop_nulls().str.extract(r"[.,](\d+)$").str.len_bytes().fill_null(0)
        if decimals[:-1].n_unique() == 1 and decimals[-1] < decimals[0]:
            problem = "ends with fewer decimals than every row above, so the file seems to be cut short"
            yield Finding(problem, "Ask for it again.", rows=(body.cells["row"][-1],), values=(last[-1],))


def other_units(titles: list[list[str]]) -> Iterator[Finding]:
    for row, title in enumerate((" ".join(cells).strip() for cells in titles), 1):
        if _OTHER_UNITS.search(title):
            problem = "the title speaks of other units, and amounts are read as yearly and in whole units of currency"
            remedy = "If they are not, convert them, or set per under [files] in scheme.toml."
            yield Finding(problem, remedy, rows=(row,), values=(title,), severity="warning", check="title")


def mixed_currencies(cells: CellParser) -> Iterator[Finding]:
    signs = {name: cells.frame[as_written(name)].str.extract(r"([£$€]|[A-Z]{3})") for name in cells.decorated}
    signs = {name: each.replace({"GBP": "£", "EUR": "€", "USD": "$", "AUD": "$"}) for name, each in signs.items()}
    for name, each in signs.items():
        usual = pl.concat(signs.values()).drop_nulls().mode().sort().head(1)
        if len(usual) and len(odd := cells.frame.filter(each != usual[0], pl.col(name).is_not_null())):
            problem, remedy = (
                "is in another currency than the file's other amounts",
                "Give all in the scheme's currency.",
            )
            yield cases(Finding(problem, remedy, column=name), odd, as_written(name))


def unread_sheets(sheets: list[Sheet], read: Sheet) -> Iterator[Finding]:
    if names := [str(each.name) for each in sheets if each is not read and any(len(row) > 2 for row in each.top)]:
        remedy = (
            "Check that none holds more records, and then name the right one as sheet under [files] in scheme.toml."
        )
        yield Finding(
            "other sheets have data, and are not read", remedy, values=tuple(names), severity="warning", check="sheets"
        )
