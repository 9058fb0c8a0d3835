"""The Universities Superannuation Scheme's published forward rates and cash flows."""

import re
from datetime import date

import numpy as np
import polars as pl

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import observed
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, under_contract
from fundline.pipelines.workspace.input_file import InputFile

_TITLES = {"uss_cpi": r"CPI \(forward\).*USS", "uss_discount": r"Discount rate for Technical Provisions.*\(forward\)"}


def _columns(sheet: Sheet, *names: str) -> pl.DataFrame:
    cells = {name: pl.col("cells").list.get(at, null_on_oob=True).replace("", None) for at, name in enumerate(names)}
    return sheet.below(0).filter(pl.col("cells").list.join("") != "").select("row", **cells)


def forward_rates(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """As a spot curve at the valuation date, a 31 March."""
    sheet = sheets[0]
    first = next(iter(sheet.top), [])
    name = next(
        (
            name
            for name, title in _TITLES.items()
            if first[:2] == ["Year", "Term"] and re.match(title, "".join(first[2:]))
        ),
        None,
    )
    if name is None:
        return None
    rows = _columns(sheet, "year", "term", "forward").cast(pl.Float64, strict=False)
    valued = (rows["year"] - rows["term"]).unique()
    in_order = rows["term"].to_list() == list(range(1, len(rows) + 1))
    if not (
        in_order
        and len(valued) == 1
        and 1970 < (valued[0] or 0) < 2200
        and (rows["forward"].abs() < 1).all(ignore_nulls=False)
    ):
        raise Refusal(
            Finding("does not have a decimal rate for each term from 1", "Use the file as published.", file.name)
        )
    spots = np.cumsum(np.log1p(rows["forward"].to_numpy())) / rows["term"].to_numpy()
    same = {"date": f"{valued[0]:.0f}-03-31", "column": "C", "name": name, "currency": "GBP", "unit": "decimal"}
    cells = rows.select(
        pl.col("row").cast(pl.Int64),
        pl.col("term").cast(str),
        value=pl.Series(spots).cast(str),
        **{key: pl.lit(each) for key, each in same.items()},
    )
    return observed(file, sheet, cells, None)


def is_cash_flows(sheet: Sheet) -> bool:
    return bool(re.match(r"Year to\|Expected cash flows.*benefits accrued", "|".join(next(iter(sheet.top), []))))


def cash_flows(file: InputFile, sheet: Sheet, at: date | None) -> Reading:
    """The accrued benefits. The file has no payroll, so its column of further accrual is not used."""
    rows = _columns(sheet, "ending", "payments")
    ending = rows["ending"].str.to_date("%d %B %Y", strict=False)
    first = ending[0] if len(ending) else None
    if first is None or (at and (at.year + 1, at.month) != (first.year, first.month)):
        raise Refusal(Finding("does not start a year after its date", "Name it for the valuation date.", file.name))
    year = (ending.dt.year() - first.year + 1).cast(str)
    written = rows.select("row", year.alias(as_written("year")), pl.col("payments").alias(as_written("payments")))
    return Reading(PROJECTIONS.name, under_contract(file, sheet, PROJECTIONS, written))
