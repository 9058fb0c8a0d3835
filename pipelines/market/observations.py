"""The market folder, reduced to one checked observation a month of each series and curve.

A series, such as the RPI, has one number a month; a curve has a spot rate for each term. Both are asked for by the
name that `naming` gives them and by the month's last day. A finding is a problem that a check has found. An error is
raised as a `Refusal` when the value is asked for, and a warning is attached to the value as a remark for the report.

A value is returned as a `Term`, which is a number that keeps track of its inputs. Its `Source` cites the file and cell.
Files are read through an `Intake`, which in a monthly run remembers what was read from each.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.columns import CURVES, MONTHLY_SERIES, SERIES, SERIES_IN_USE
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.checks.market import MarketFinding, implausible_curves, implausible_series
from fundline.models.economy.curves import SpotCurve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.intake import Intake
from fundline.pipelines.market import editions
from fundline.pipelines.market.citing import Row, cite_curve, cite_value, curve_cells
from fundline.pipelines.market.naming import named_curves, named_series
from fundline.pipelines.market.yearly_series import on_their_order_dates
from fundline.pipelines.publishers.observed import observation_error
from fundline.pipelines.publishers.recognise import UNKNOWN_LAYOUT, read_market_file
from fundline.pipelines.readers.waivers import MarketDecider, decision_sources
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile

# The path under which `fundline refresh` saves a file. The group is the time of the download.
_DOWNLOAD_PATH = re.compile(r"downloads/[^/]+/(\d{8}T\d{6}Z-\d+)\.\w+$")
_UNDATED_FAULTS_SHOWN = 20  # for each series or curve
_USUAL_PUBLICATIONS = {
    "rpi": "the ONS series CHAW",
    "cpi": "the ONS series D7BT",
    "GBP nominal curve": "the Bank of England's nominal curve workbook",
    "GBP real curve": "the Bank of England's real curve workbook",
    "AUD cpi": "the RBA's table G1",
    "AUD nominal curve": "the RBA's table F17",
}


class ObservationUsed(NamedTuple):
    """Marks a result that would change if a month's observation changed, or if a missing one arrived.

    A later run uses these marks to find the valuations that new market data has made out of date.
    """

    name: str
    month: date


class Coverage(NamedTuple):
    """The first and last months of a series or curve, and the number of its months that have an error."""

    name: str
    first: date
    last: date
    months_refused: int

    @property
    def is_used_in_valuations(self) -> bool:
        """Whether this is a curve or a series that valuations use, and not just one that a file happens to hold."""
        last_word = self.name.rpartition(" ")[2]
        return last_word in ("curve", *SERIES_IN_USE)


class Observations:
    """The firm's market data, read and checked. All market data reaches a valuation through this class."""

    def __init__(
        self,
        files: list[InputFile],
        firm: FirmSettings,
        intake: Intake,
        default_currency: Callable[[], str],
        decider: MarketDecider,
    ) -> None:
        """Read the files, and apply the firm's corrections and waivers through `decider`.

        `default_currency` returns the currency for series that state none. It is called only if fundline.toml does not
        give a currency either.
        """
        self.decider = decider
        self.home_currency = firm.currency or "GBP"  # the currency of series that state none
        self.rows_by_month: dict[tuple[str, date], list[Row]] = {}  # the chosen rows, by name and month
        self.last_month: dict[str, date] = {}  # by name
        self.quarterly: set[str] = set()  # the names of series that have values only at quarter ends
        self.unrecognised_files: list[str] = []  # the files that are in no known layout
        self.findings: dict[tuple[str, date], list[Finding]] = defaultdict(list)  # by name and month
        self.undated_faults: dict[str, list[Finding]] = defaultdict(list)  # by name: faults that could be any month's
        self.file_findings: list[Finding] = []  # these concern whole files, and an error refuses all market data

        self._warn_of_unmatched_tables(files, firm)
        frames = self._read_files(files, firm, intake)
        findings: list[MarketFinding] = []
        if frames[SERIES.name]:
            series = pl.concat(frames[SERIES.name])
            if not firm.currency and series["currency"].has_nulls():
                self.home_currency = default_currency()
            findings += self._add_series(series, firm, intake)
        if frames[CURVES.name]:
            findings += self._add_curves(pl.concat(frames[CURVES.name]), firm, intake)
        for name, month, finding in findings:
            self.findings[name, month].append(decider.apply_waivers(name, month, finding))
        self.file_findings += decider.unmatched_corrections()

    def has(self, name: str, month: date) -> bool:
        """Whether the files have a row for the month, even a faulty one. An unreadable date counts for every month."""
        return (name, month) in self.rows_by_month or name in self.undated_faults

    def coverage(self) -> list[Coverage]:
        """List the months that each series and curve covers. Those that valuations use come first."""
        first_month: dict[str, date] = {}
        for name, month in sorted(self.rows_by_month):
            first_month.setdefault(name, month)
        refused = Counter(name for (name, _), findings in self.findings.items() if errors(findings))
        coverages = [Coverage(name, first_month[name], last, refused[name]) for name, last in self.last_month.items()]
        return sorted(coverages, key=lambda coverage: (not coverage.is_used_in_valuations, coverage.name))

    def value(self, name: str, month: date) -> Term:
        """Return a series' value for a month, citing its file. Refuse if it is missing or has an error."""
        warnings = self._warnings_or_refusal(name, month)
        (row,) = self.rows_by_month[name, month]
        label = f"{name} at {row['date']}"
        if row["factor"] != 1:
            label += f", scaled by {row['factor']:.6g}"
        source = Source(
            label,
            value=repr(row["value"]),
            citation=cite_value(row),
            inputs=decision_sources(warnings),
            remarks=(*warnings, ObservationUsed(name, month)),
        )
        return Term.naming(row["series"], source, row["value"])

    def curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        """Return a month's curve, and the source that cites its file. Refuse if it is missing or has an error."""
        warnings = self._warnings_or_refusal(name, month)
        rows = self.rows_by_month[name, month]
        first, last = rows[0], rows[-1]
        terms = pl.Series([row["term"] for row in rows]).to_numpy()
        rates = pl.Series([row["rate"] for row in rows]).to_numpy()
        source = Source(
            f"{name} at {first['date']}",
            value=f"{len(rows)} spot rates, from {first['term']:g} to {last['term']:g} years",
            citation=cite_curve(rows),
            content=json.dumps([terms.tolist(), rates.round(14).tolist()]),
            cells=curve_cells(rows),
            inputs=decision_sources(warnings),
            remarks=(*warnings, ObservationUsed(name, month)),
        )
        return SpotCurve(terms, rates), source

    def content(self, name: str, month: date) -> list[tuple[Any, ...]]:
        """Return the date, term and value (or fault) of each of a month's rows, to compare with another edition's."""
        content = []
        for row in self.rows_by_month.get((name, month), []):
            number = row["value"] if "value" in row else row["rate"]
            content.append((row["date"], row.get("term"), row["problem"] or f"{number:.12g}"))
        return content

    def _warn_of_unmatched_tables(self, files: list[InputFile], firm: FirmSettings) -> None:
        """Warn of each [[files]] table in fundline.toml that describes none of the files."""
        tables_in_use = [firm.description_of(file.name) for file in files]
        for table in firm.files:
            if table not in tables_in_use:
                problem = f"the [[files]] table for {table.match!r} applies to no file"
                self.file_findings.append(Finding(problem, "Correct its match.", "fundline.toml", severity="warning"))

    def _read_files(self, files: list[InputFile], firm: FirmSettings, intake: Intake) -> dict[str, list[pl.DataFrame]]:
        """Return a frame for each readable file, under "series" or "curves", and note what is wrong with any file."""
        frames = defaultdict(list)
        for file in files:
            description = firm.description_of(file.name)
            context = ("market", description.model_dump_json(exclude={"prefer"}))
            try:
                reading = intake.read(file, partial(read_market_file, described=description), context)
            except Refusal as refusal:
                self.file_findings += refusal.findings
                continue
            if reading is None:
                self.unrecognised_files.append(file.name)
                problem, remedy = UNKNOWN_LAYOUT
                self.file_findings.append(Finding(f"{problem}, and is not used", remedy, file.name, severity="warning"))
                continue
            self.file_findings += reading.warnings
            download = _DOWNLOAD_PATH.search(file.name)
            frame = reading.frame.with_columns(
                prefer=description.prefer,
                file=pl.lit(file.name, pl.String),
                sha256=pl.lit(file.sha256, pl.String),
                received=pl.lit(download[1] if download else None, pl.String),
            )
            frames[reading.table].append(frame)
        return frames

    def _add_series(self, series: pl.DataFrame, firm: FirmSettings, intake: Intake) -> list[MarketFinding]:
        """Keep one value a month of each series, and return the findings on them."""
        series, mapping_faults = named_series(series, firm.series, self.home_currency)
        self.file_findings += mapping_faults
        series = editions.most_trusted_first(self._set_aside_undated(on_their_order_dates(series)))
        series, rebasings = editions.on_one_base(series)
        sound, faults = self._keep_month_ends(series, value_column="value", point_columns=[])

        month_number = pl.col("month").dt.month()
        at_quarter_end = pl.col("series").is_in(MONTHLY_SERIES) & (month_number % 3 == 0)
        # A series is quarterly if all its values fall at quarter ends, and not all in the same month of the year.
        is_quarterly = (at_quarter_end & (month_number.n_unique() > 1)).all().over("name")
        # `step` tells the checks how many months to expect between observations.
        sound = sound.with_columns(step=pl.when(is_quarterly).then(3).otherwise(1))
        self.quarterly = set(sound.filter(step=3)["name"])
        return [*rebasings, *faults, *implausible_series(sound, firm.checks.stale_after_days, intake.judge)]

    def _add_curves(self, curves: pl.DataFrame, firm: FirmSettings, intake: Intake) -> list[MarketFinding]:
        """Keep one set of spot rates a month for each curve, and return the findings on them."""
        curves = editions.most_trusted_first(self._set_aside_undated(named_curves(curves)))
        sound, faults = self._keep_month_ends(curves, value_column="rate", point_columns=["term"])
        return [*faults, *implausible_curves(sound, firm.checks.stale_after_days, intake.judge)]

    def _set_aside_undated(self, observed: pl.DataFrame) -> pl.DataFrame:
        """Note as faults the rows whose date or name could not be read, and return the other rows."""
        is_unplaced = pl.col("date").is_null() | pl.col("name").is_null()
        faulty = observed.filter(is_unplaced).unique(["name", "file", "row"], maintain_order=True)
        for row in faulty.group_by("name", maintain_order=True).head(_UNDATED_FAULTS_SHOWN).iter_rows(named=True):
            if row["name"]:
                self.undated_faults[row["name"]].append(observation_error(row))
            else:
                self.file_findings.append(observation_error(row))
        return observed.filter(~is_unplaced)

    def _keep_month_ends(
        self, observed: pl.DataFrame, value_column: str, point_columns: list[str]
    ) -> tuple[pl.DataFrame, list[MarketFinding]]:
        """Choose each month's last observation, apply the firm's corrections, and keep the result.

        Return the rows of the months in which every number could be read, which the caller checks for plausibility.
        Also return the findings so far. `point_columns` is ["term"] for curves, and empty for series.
        """
        chosen, disputes = editions.last_of_each_month(observed, value_column, point_columns)
        chosen, corrections = self.decider.apply_corrections(chosen, value_column)
        unreadable_rows = chosen.drop_nulls("problem").iter_rows(named=True)
        unreadable = [(row["name"], row["month"], observation_error(row)) for row in unreadable_rows]
        self.rows_by_month |= chosen.rows_by_key(["name", "month"], named=True)
        self.last_month |= dict(chosen.group_by("name").agg(pl.col("month").max()).iter_rows())
        sound = chosen.filter(pl.col("problem").is_null().all().over("name", "month"))
        return sound, [*disputes, *corrections, *unreadable]

    def _warnings_or_refusal(self, name: str, month: date) -> tuple[Finding, ...]:
        """Return the warnings on a month's observation. Refuse if it is missing, or if any error bears on it."""
        refuse_on_error([*self.file_findings, *self.undated_faults.get(name, ())])
        if (name, month) not in self.rows_by_month:
            raise Refusal(self._missing_finding(name, month), *self.file_findings)
        return refuse_on_error(self.findings.get((name, month), ()))

    def _missing_finding(self, name: str, month: date) -> Finding:
        """Say that a month's observation is missing, and what file would supply it."""
        last = self.last_month.get(name)
        if last is None:
            problem = f"there is no {name}"
        elif last < month:
            problem = f"there is no {name} after {last:%Y-%m}"
        else:
            problem = f"there is no {name} for {month:%Y-%m}"
        months = "every month" if last is None else "that month and every one"
        remedy = (
            f"Add {self._file_wanted(name, month)} to market/, covering {months} up to the valuation. "
            "`fundline manual inputs` says where market data comes from."
        )
        return Finding(problem, remedy, "market", kind="plausibility")

    def _file_wanted(self, name: str, month: date) -> str:
        """Name the publication that has a series or curve, or else list the headings of a file that would do."""
        if name == "GBP nominal curve" and ("GBP real curve", month) not in self.rows_by_month:
            return "the Bank of England's nominal and real curve workbooks"  # nearly every use needs both
        if name in _USUAL_PUBLICATIONS:
            return _USUAL_PUBLICATIONS[name]
        table = CURVES if name.endswith(" curve") else SERIES
        # A name such as "AUD cpi" needs the optional ("rare") columns too, since the currency is one of them.
        starts_with_currency = name[:3].isupper()
        headings = [column.name for column in table.columns if starts_with_currency or not column.rare]
        return f"a file of {','.join(headings)}"
