"""The market folder, reduced to one judged observation of each series and curve a month."""

import json
from collections import defaultdict
from datetime import date
from typing import Any

import polars as pl

from fundline.checks.columns import CURVES, SERIES, Table
from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.market import implausible_curves, implausible_series
from fundline.models.economy.curves import SpotCurve
from fundline.models.lineage.nodes import Citation, Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.intake import Intake
from fundline.pipelines.readers.market import UNKNOWN_LAYOUT, read_market_file
from fundline.pipelines.settings.firm import Firm

_SAME_WITHIN = 1e-9
_WHERE_FROM = {
    "rpi": "the ONS series CHAW",
    "cpi": "the ONS series D7BT",
    "GBP nominal curve": "the Bank of England's nominal curve workbook",
    "GBP real curve": "the Bank of England's real curve workbook",
}


class Observations:
    """The only way to market data. Asking for a value that a check refused raises the refusal."""

    def __init__(self, files: list[InputFile], firm: Firm, intake: Intake) -> None:
        self.file_findings: list[Finding] = []
        self.findings: dict[tuple[str, date], list[Finding]] = defaultdict(list)
        self._series: dict[tuple[str, date], dict[str, Any]] = {}
        self._curves: dict[tuple[str, date], list[dict[str, Any]]] = {}
        self.last_month: dict[str, date] = {}

        frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for file in files:
            try:
                reading = intake.read(file, read_market_file, "market")
            except Refusal as refusal:
                self.file_findings += refusal.findings
                continue
            if reading is None:
                problem, remedy = UNKNOWN_LAYOUT
                self.file_findings.append(Finding(f"{problem}, and is not used", remedy, file.name, severity="warning"))
                continue
            self.file_findings += reading.warnings
            frames[reading.table].append(reading.frame.with_columns(file=pl.lit(file.name), sha256=pl.lit(file.sha256)))

        stale = firm.checks.stale_after_days
        found = []
        if frames[SERIES.name]:
            monthly = self._monthly(_mapped(pl.concat(frames[SERIES.name]), firm.series), SERIES)
            self._series = monthly.rows_by_key(["name", "month"], named=True, unique=True)
            found += list(implausible_series(monthly, stale, intake.judge))
        if frames[CURVES.name]:
            named = pl.format("{} {} curve", pl.col("currency").str.to_uppercase(), "curve")
            monthly = self._monthly(pl.concat(frames[CURVES.name]).with_columns(name=named), CURVES)
            self._curves = monthly.sort("term").rows_by_key(["name", "month"], named=True)
            found += list(implausible_curves(monthly, stale, intake.judge))
        for name, month, finding in found:
            self.findings[name, month].append(finding)

    def has(self, name: str, month: date) -> bool:
        return (name, month) in self._series

    def value(self, name: str, month: date) -> Term:
        warnings = self._cleared(name, month, self._series)
        row = self._series[name, month]
        place = f"{row['sheet']}!{row['column']}{row['row']}" if _has_cells(row) else _row(row, row)
        citation = Citation(row["file"], row["sha256"], place)
        source = Source(f"{name} at {row['date']}", repr(row["value"]), citation, remarks=warnings)
        return Term.naming(name, source, row["value"])

    def curve(self, currency: str, curve: str, month: date) -> tuple[SpotCurve, Source]:
        name = f"{currency} {curve} curve"
        warnings = self._cleared(name, month, self._curves)
        rows = self._curves[name, month]
        first, last = rows[0], rows[-1]
        terms, rates = (pl.Series([row[column] for row in rows]).to_numpy() for column in ("term", "rate"))
        if _has_cells(first):
            place = f"{first['sheet']}!{first['column']}{first['row']}:{last['column']}{last['row']}"
        else:
            place = _row(min(rows, key=lambda row: row["row"]), max(rows, key=lambda row: row["row"]))
        cells = [
            {"cell": f"{row['column']}{row['row']}" if _has_cells(row) else _row(row, row)}
            | {"term": row["term"], "rate": row["rate"]}
            for row in rows
        ]
        return SpotCurve(terms, rates), Source(
            f"{name} at {first['date']}",
            f"{len(rows)} spot rates, from {first['term']:g} to {last['term']:g} years",
            Citation(first["file"], first["sha256"], place),
            content=json.dumps([terms.tolist(), rates.round(14).tolist()]),
            cells=json.dumps(cells),
            remarks=warnings,
        )

    def _cleared(self, name: str, month: date, held: dict[tuple[str, date], Any]) -> tuple[Finding, ...]:
        gate(self.file_findings)
        if (name, month) not in held:
            last = self.last_month.get(name)
            when = "" if last is None else f" after {last:%Y-%m}" if last < month else f" for {month:%Y-%m}"
            table = CURVES if held is self._curves else SERIES
            where = _WHERE_FROM.get(name, f"a file of {','.join(column.name for column in table.columns)}")
            remedy = f"Add {where} to market/, covering that month and every one up to the valuation."
            raise Refusal(
                Finding(f"there is no {name}{when}", remedy, "market", kind="plausibility"),
                *self.file_findings,
            )
        return gate(self.findings.get((name, month), ()))

    def _monthly(self, observed: pl.DataFrame, table: Table) -> pl.DataFrame:
        """Each month's last observation, taken whole from the latest edition that has it."""
        month = ("name", "month")
        value, point = table.columns[-1].name, [*month, *(["term"] if table is CURVES else [])]
        last = (
            observed.with_columns(month=pl.col("date").dt.month_end())
            .filter(pl.col("date") == pl.col("date").max().over(month))
            .sort("edition", "file", descending=[True, False], nulls_last=True, maintain_order=True)
        )
        leader = {f"leading_{name}": pl.col(name).first().over(point) for name in (value, "file", "edition")}
        disputed = last.with_columns(**leader).filter((pl.col(value) - pl.col(f"leading_{value}")).abs() > _SAME_WITHIN)
        for row in disputed.unique([*month, "file"], keep="first", maintain_order=True).iter_rows(named=True):
            self.findings[row["name"], row["month"]].append(_dispute(row, value))
        self.last_month |= dict(last.group_by("name").agg(pl.col("month").max()).iter_rows())
        from_one_file = last.filter(pl.col("file") == pl.col("file").first().over(month))
        return from_one_file.unique(point, keep="first").sort(point)


def _mapped(series: pl.DataFrame, mapping: dict[str, str]) -> pl.DataFrame:
    """A mapped series takes the place of any that already has the name."""
    renamed = [series.filter(series=source.lower()).with_columns(name=pl.lit(name)) for name, source in mapping.items()]
    return pl.concat([series.filter(~pl.col("series").is_in(list(mapping))).with_columns(name="series"), *renamed])


def _dispute(row: dict[str, Any], value: str) -> Finding:
    revised = row["edition"] is not None and row["edition"] < row["leading_edition"]
    verb = "is revised by" if revised else "disagrees with"
    return Finding(
        f"{row['name']} for {row['month']:%Y-%m} {verb} {row['leading_file']}",
        "The later edition is used." if revised else "Remove the value, or the file, that is wrong.",
        row["file"],
        row["sheet"],
        row["column"],
        (row["row"],),
        (f"{row[value]:g} against {row[f'leading_{value}']:g}",),
        severity="warning" if revised else "error",
        kind="plausibility",
    )


def _has_cells(row: dict[str, Any]) -> bool:
    return bool(row["sheet"] and row["column"].isupper())


def _row(first: dict[str, Any], last: dict[str, Any]) -> str:
    rows = f"row {first['row']}" if first is last else f"rows {first['row']}-{last['row']}"
    return f"{first['sheet']}, {rows}" if first["sheet"] else rows
