"""The market folder, reduced to one judged observation of each series and curve a month."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.columns import CURVES, INDEX_SERIES, MONTHLY_SERIES, RATE_SERIES, SERIES
from fundline.checks.findings import Finding, Refusal, errors, gate
from fundline.checks.market import MarketFinding, implausible_curves, implausible_series
from fundline.models.economy.curves import SpotCurve
from fundline.models.lineage.nodes import Citation, Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.intake import Intake
from fundline.pipelines.market import editions
from fundline.pipelines.market.naming import named_curves, named_series
from fundline.pipelines.publishers.observed import fault_of
from fundline.pipelines.publishers.recognise import UNKNOWN_LAYOUT, read_market_file
from fundline.pipelines.readers.waivers import MarketDecider, sources_of
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile

_DOWNLOADED = re.compile(r"downloads/[^/]+/(\d{8}T\d{6}Z-\d+)\.\w+$")
_WHERE_FROM = {
    "rpi": "the ONS series CHAW",
    "cpi": "the ONS series D7BT",
    "GBP nominal curve": "the Bank of England's nominal curve workbook",
    "GBP real curve": "the Bank of England's real curve workbook",
    "AUD cpi": "the RBA's table G1",
    "AUD nominal curve": "the RBA's table F17",
}


class ObservationUsed(NamedTuple):
    """A remark on whatever would change if that month's observation did, or if one arrived."""

    name: str
    month: date


class Coverage(NamedTuple):
    name: str
    first: date
    last: date
    months_refused: int

    @property
    def usual(self) -> bool:
        return self.name.rpartition(" ")[2] in ("curve", *RATE_SERIES, *INDEX_SERIES)


class Observations:
    """The only way to market data. Asking for a value that a check refused raises the refusal."""

    def __init__(
        self,
        files: list[InputFile],
        firm: FirmSettings,
        intake: Intake,
        home: Callable[[], str],
        decider: MarketDecider,
    ) -> None:
        """`home` is the currency of series that name none."""
        self.file_findings: list[Finding] = []
        self.findings: dict[tuple[str, date], list[Finding]] = defaultdict(list)
        self.undated: dict[str, list[Finding]] = defaultdict(list)  # faults that could be any month's
        self.held: dict[tuple[str, date], list[dict[str, Any]]] = {}
        self.last_month: dict[str, date] = {}
        self.quarterly: set[str] = set()
        self.decider, self.home = decider, firm.currency or "GBP"
        self.unused: list[str] = []  # files in no known layout

        found: list[MarketFinding] = []
        frames, stale = self._read(files, firm, intake), firm.checks.stale_after_days
        if frames[SERIES.name]:
            series = pl.concat(frames[SERIES.name])
            if not firm.currency and series["currency"].has_nulls():
                self.home = home()
            series, faults = named_series(series, firm.series, self.home)
            self.file_findings += faults
            series, found = editions.on_one_base(editions.ranked(self._placed(series)))
            series = self._keep(series, "value", [], decider, found)
            quarterly = (
                pl.col("series").is_in(MONTHLY_SERIES)
                & (pl.col("month").dt.month() % 3 == 0)
                & (pl.col("month").dt.month().n_unique() > 1)
            )
            series = series.with_columns(step=pl.when(quarterly.all().over("name")).then(3).otherwise(1))
            self.quarterly = set(series.filter(step=3)["name"])
            found += implausible_series(series, stale, intake.judge)
        if frames[CURVES.name]:
            curves = editions.ranked(self._placed(named_curves(pl.concat(frames[CURVES.name]))))
            found += implausible_curves(self._keep(curves, "rate", ["term"], decider, found), stale, intake.judge)
        for name, month, finding in found:
            self.findings[name, month].append(decider.waived(name, month, finding))
        self.file_findings += decider.unmatched()

    def has(self, name: str, month: date) -> bool:
        return (name, month) in self.held or name in self.undated

    def coverage(self) -> list[Coverage]:
        """Curves and the series that valuations use come first."""
        first = dict(sorted(self.held, reverse=True))
        refused = Counter(name for (name, _), found in self.findings.items() if errors(found))
        listed = (Coverage(name, first[name], last, refused[name]) for name, last in self.last_month.items())
        return sorted(listed, key=lambda each: (not each.usual, each.name))

    def value(self, name: str, month: date) -> Term:
        remarks, (row,) = self._cleared(name, month)
        label = f"{name} at {row['date']}" + (f", scaled by {row['factor']:.6g}" if row["factor"] != 1 else "")
        place = f"{row['sheet']}!{_cell(row)}" if _has_cells(row) else _rows(row, row)
        citation = Citation(row["file"], row["sha256"], place)
        source = Source(
            label,
            repr(row["value"]),
            citation,
            inputs=sources_of(remarks),
            remarks=(*remarks, ObservationUsed(name, month)),
        )
        return Term.naming(row["series"], source, row["value"])

    def curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        remarks, rows = self._cleared(name, month)
        first, last = rows[0], rows[-1]
        terms, rates = (pl.Series([row[column] for row in rows]).to_numpy() for column in ("term", "rate"))
        if _has_cells(first):
            place = f"{first['sheet']}!{_cell(first)}:{_cell(last)}"
        else:
            place = _rows(min(rows, key=lambda row: row["row"]), max(rows, key=lambda row: row["row"]))
        cells = [
            {"cell": _cell(row) if _has_cells(row) else _rows(row, row), "term": row["term"], "rate": row["rate"]}
            for row in rows
        ]
        return SpotCurve(terms, rates), Source(
            f"{name} at {first['date']}",
            f"{len(rows)} spot rates, from {first['term']:g} to {last['term']:g} years",
            Citation(first["file"], first["sha256"], place),
            content=json.dumps([terms.tolist(), rates.round(14).tolist()]),
            cells=json.dumps(cells),
            inputs=sources_of(remarks),
            remarks=(*remarks, ObservationUsed(name, month)),
        )

    def content(self, name: str, month: date) -> list[tuple[Any, ...]]:
        """What is held for the month, wherever it came from."""
        rows = self.held.get((name, month), [])
        return [
            (row["date"], row.get("term"), row["problem"] or f"{row.get('value', row.get('rate')):.12g}")
            for row in rows
        ]

    def _read(self, files: list[InputFile], firm: FirmSettings, intake: Intake) -> dict[str, list[pl.DataFrame]]:
        frames, in_use = defaultdict(list), [firm.described(file.name) for file in files]
        for idle in (each for each in firm.files if each not in in_use):
            problem = f"the [[files]] table for {idle.match!r} applies to no file"
            self.file_findings.append(Finding(problem, "Correct its match.", "fundline.toml", severity="warning"))
        for file in files:
            described = firm.described(file.name)
            try:
                context = ("market", described.model_dump_json(exclude={"prefer"}))
                reading = intake.read(file, partial(read_market_file, described=described), context)
            except Refusal as refusal:
                self.file_findings += refusal.findings
                continue
            if reading is None:
                self.unused.append(file.name)
                problem, remedy = UNKNOWN_LAYOUT
                self.file_findings.append(Finding(f"{problem}, and is not used", remedy, file.name, severity="warning"))
                continue
            self.file_findings += reading.warnings
            downloaded = _DOWNLOADED.search(file.name)
            about = {"file": file.name, "sha256": file.sha256, "received": downloaded and downloaded[1]}
            frame = reading.frame.with_columns(
                prefer=described.prefer, **{key: pl.lit(each, pl.String) for key, each in about.items()}
            )
            frames[reading.table].append(frame)
        return frames

    def _placed(self, observed: pl.DataFrame) -> pl.DataFrame:
        """Sets aside the faults that belong to no one month."""
        lost = pl.col("date").is_null() | pl.col("name").is_null()
        faults = observed.filter(lost).unique(["name", "file", "row"], maintain_order=True)
        for row in faults.group_by("name", maintain_order=True).head(20).iter_rows(named=True):
            (self.undated[row["name"]] if row["name"] else self.file_findings).append(fault_of(row))
        return observed.filter(~lost)

    def _keep(
        self, observed: pl.DataFrame, value: str, point: list[str], decider: MarketDecider, found: list[MarketFinding]
    ) -> pl.DataFrame:
        """Returns the months that are free of faults, for their plausibility to be judged."""
        chosen, disputes = editions.monthly(observed, value, point)
        chosen, corrections = decider.corrected(chosen, value)
        found += [*disputes, *corrections]
        found += [
            (row["name"], row["month"], fault_of(row)) for row in chosen.drop_nulls("problem").iter_rows(named=True)
        ]
        self.held |= chosen.rows_by_key(["name", "month"], named=True)
        self.last_month |= dict(chosen.group_by("name").agg(pl.col("month").max()).iter_rows())
        return chosen.filter(pl.col("problem").is_null().all().over("name", "month"))

    def _cleared(self, name: str, month: date) -> tuple[tuple[Finding, ...], list[dict[str, Any]]]:
        gate([*self.file_findings, *self.undated.get(name, ())])
        if (name, month) not in self.held:
            last = self.last_month.get(name)
            when = "" if last is None else f" after {last:%Y-%m}" if last < month else f" for {month:%Y-%m}"
            table = CURVES if name.endswith(" curve") else SERIES
            headings = ",".join(column.name for column in table.columns if not column.rare or name[:3].isupper())
            where = _WHERE_FROM.get(name, f"a file of {headings}")
            if name == "GBP nominal curve" and ("GBP real curve", month) not in self.held:
                where = "the Bank of England's nominal and real curve workbooks"  # nearly every use needs both
            months = "that month and every one" if when else "every month"
            remedy = (
                f"Add {where} to market/, covering {months} up to the valuation. "
                "`fundline manual inputs` says where market data comes from."
            )
            raise Refusal(
                Finding(f"there is no {name}{when}", remedy, "market", kind="plausibility"), *self.file_findings
            )
        return gate(self.findings.get((name, month), ())), self.held[name, month]


def _has_cells(row: dict[str, Any]) -> bool:
    return bool(row["sheet"] and row["column"].isupper())


def _cell(row: dict[str, Any]) -> str:
    return f"{row['column']}{row['row']}"


def _rows(first: dict[str, Any], last: dict[str, Any]) -> str:
    rows = f"row {first['row']}" if first is last else f"rows {first['row']}-{last['row']}"
    return f"{first['sheet']}, {rows}" if first["sheet"] else rows
