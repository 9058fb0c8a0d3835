"""The market folder, as checked observations of each series and curve.

A series, such as the RPI, has one number at a date; a curve has a spot rate for each term. Both are asked for by the
name that `naming` gives them and by a day. A month's last day gets the month's last observation, and `days` chooses for
any other day. A finding is a problem that a check has found. An error is raised as a `Refusal` when the value is asked
for, and a warning is attached to the value as a remark for the report.

A value is returned as a `Term`, which is a number that keeps track of its inputs. Its `Source` cites the file and cell.
Files are read through an `Intake`, which in a monthly run remembers what was read from each.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.columns import CURVES, MONTHLY_SERIES, SERIES, SERIES_IN_USE, YEARLY_SERIES
from fundline.checks.expectations import Expectation, untested_error
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.checks.market import MarketFinding, MarketVerdict, implausible_curves, implausible_series
from fundline.checks.suites import SERIES_SUITES, YIELD_CURVES
from fundline.models.dates import is_last_day, month_end
from fundline.models.economy.curves import SpotCurve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.intake import Intake
from fundline.pipelines.market import editions
from fundline.pipelines.market.ages import age_warnings
from fundline.pipelines.market.citing import Row, cite_curve, cite_value, curve_cells, source_label
from fundline.pipelines.market.daily_rows import DailyRows
from fundline.pipelines.market.days import Days, Observation, other_days
from fundline.pipelines.market.missing import in_another_currency, missing_observation
from fundline.pipelines.market.naming import named_curves, named_series
from fundline.pipelines.market.yearly_series import on_their_order_dates
from fundline.pipelines.publishers.first_of_month import MONTH_TO_DATE
from fundline.pipelines.publishers.observed import observation_error
from fundline.pipelines.publishers.recognise import read_market_file, unknown_layout
from fundline.pipelines.readers.unit_words import is_currency
from fundline.pipelines.readers.waivers import MarketDecider, decision_sources
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import EXPECTATIONS

# The path under which `fundline refresh` saves a file. The group is the time of the download.
_DOWNLOAD_PATH = re.compile(r"downloads/[^/]+/(\d{8}T\d{6}Z-\d+)\.\w+$")
_UNDATED_FAULTS_SHOWN = 20  # for each series or curve
# The other series in use are statistics of a whole month or year, so their day does not matter.
_DAILY_SERIES = [name for name in SERIES_IN_USE if name not in (*MONTHLY_SERIES, *YEARLY_SERIES)]


class ObservationUsed(NamedTuple):
    """Marks a result that would change if a month's or a day's observation changed, or if a missing one arrived.

    A later run uses these marks to find the valuations that new market data has made out of date.
    """

    name: str
    month: date  # a month's last day, or any other day to mark only the observation that serves that day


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
        give a currency either. `files` includes any files of the firm's own expectations.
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
        self.stale_after_days = firm.checks.stale_after_days
        self.days = Days(self.rows_by_month, self.findings, decider)

        suite_files = [file for file in files if file.name.startswith((f"{EXPECTATIONS}/", f"{EXPECTATIONS}.json"))]
        files = [file for file in files if file not in suite_files]
        own, mistakes = intake.own_expectations(suite_files)
        self.file_findings += mistakes

        self._warn_of_unmatched_tables(files, firm)
        frames = self._read_files(files, firm, intake)
        findings: list[MarketFinding] = []
        if frames[SERIES.name]:
            series = pl.concat(frames[SERIES.name])
            if not firm.currency and (series["currency"].has_nulls() or "$" in series["currency"]):
                self.home_currency = default_currency()
            # A file that says only "$" is in the firm's own dollar if it has one.
            dollar = self.home_currency if is_currency("$", self.home_currency) else "USD"
            series = series.with_columns(pl.col("currency").replace("$", dollar))
            findings += self._add_series(series, firm, intake, own)
        else:
            self.file_findings += [untested_error(each) for each in own if each.suite in SERIES_SUITES]
        if frames[CURVES.name]:
            findings += self._add_curves(pl.concat(frames[CURVES.name]), firm, intake, own)
        else:
            self.file_findings += [untested_error(each) for each in own if each.suite == YIELD_CURVES]
        findings += self._take_warnings_of_one_month()
        for name, month, finding in findings:
            self.findings[name, month].append(decider.apply_waivers(name, month, finding))
        self.file_findings += decider.unmatched_corrections()
        self._check_days_with_waivers()

    def has(self, name: str, day: date) -> bool:
        """Whether the files have a row to serve the day, even a faulty one. An unreadable date counts for every day."""
        if name in self.undated_faults:
            return True
        if is_last_day(day):
            return (name, day) in self.rows_by_month
        return self.days.date_serving(name, day) is not None

    def serving(self, name: str, day: date) -> Observation:
        """Return the rows that serve a day, if any do, with the findings on them."""
        if is_last_day(day):
            return Observation(self.rows_by_month.get((name, day), ()), self.findings.get((name, day), ()))
        return self.days.serving(name, day)

    def coverage(self) -> list[Coverage]:
        """List the months that each series and curve covers. Those that valuations use come first."""
        first_month: dict[str, date] = {}
        for name, month in sorted(self.rows_by_month):
            first_month.setdefault(name, month)
        refused = Counter(name for (name, _), findings in self.findings.items() if errors(findings))
        coverages = [Coverage(name, first_month[name], last, refused[name]) for name, last in self.last_month.items()]
        return sorted(coverages, key=lambda coverage: (not coverage.is_used_in_valuations, coverage.name))

    def value(self, name: str, day: date) -> Term:
        """Return a series' value for a day, citing its file. Refuse if it is missing or has an error."""
        (row,), warnings = self._sound(name, day)
        label = source_label(row, day)
        if row["factor"] != 1:
            label += f", scaled by {row['factor']:.6g}"
        source = Source(
            label,
            value=repr(row["value"]),
            citation=cite_value(row),
            inputs=decision_sources(warnings),
            remarks=(*warnings, ObservationUsed(name, day)),
        )
        return Term.naming(row["series"], source, row["value"])

    def curve(self, name: str, day: date) -> tuple[SpotCurve, Source]:
        """Return a day's curve, and the source that cites its file. Refuse if it is missing or has an error."""
        rows, warnings = self._sound(name, day)
        first, last = rows[0], rows[-1]
        terms = pl.Series([row["term"] for row in rows]).to_numpy()
        rates = pl.Series([row["rate"] for row in rows]).to_numpy()
        source = Source(
            source_label(first, day),
            value=f"{len(rows)} spot rates, from {first['term']:g} to {last['term']:g} years",
            citation=cite_curve(rows),
            content=json.dumps([terms.tolist(), rates.round(14).tolist()]),
            cells=curve_cells(rows),
            inputs=decision_sources(warnings),
            remarks=(*warnings, ObservationUsed(name, day)),
        )
        return SpotCurve(terms, rates), source

    def content(self, name: str, day: date) -> list[tuple[Any, ...]]:
        """Return the date, term and value (or fault) of each of a day's rows, to compare with another edition's."""
        content = []
        for row in self.serving(name, day).rows:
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
        uses = firm.series_uses
        for file in files:
            description = firm.description_of(file.name)
            context = ("market", description.model_dump_json(exclude={"prefer"}), sorted(uses.items()))
            try:
                reading = intake.read(file, partial(read_market_file, described=description, uses=uses), context)
            except Refusal as refusal:
                self.file_findings += refusal.findings
                continue
            if reading is None:
                self.unrecognised_files.append(file.name)
                self.file_findings.append(unknown_layout(file))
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

    def _take_warnings_of_one_month(self) -> list[MarketFinding]:
        """Remove from `file_findings` the warnings that concern one row, and return them for the month that uses it."""
        warnings = [finding for finding in self.file_findings if finding.check == MONTH_TO_DATE]
        self.file_findings = [finding for finding in self.file_findings if finding.check != MONTH_TO_DATE]
        found = []
        for warning in warnings:
            for (name, month), rows in self.rows_by_month.items():
                if any(
                    (row["file"], row["sheet"], row["row"]) == (warning.file, warning.sheet, *warning.rows)
                    for row in rows
                ):
                    found.append((name, month, warning))
        return found

    def _add_series(
        self, series: pl.DataFrame, firm: FirmSettings, intake: Intake, own: list[Expectation]
    ) -> list[MarketFinding]:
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
        verdicts = implausible_series(sound, firm.checks.stale_after_days, own, intake.validate)
        return [*rebasings, *faults, *self._findings_in(verdicts)]

    def _add_curves(
        self, curves: pl.DataFrame, firm: FirmSettings, intake: Intake, own: list[Expectation]
    ) -> list[MarketFinding]:
        """Keep one set of spot rates a month for each curve, and return the findings on them."""
        curves = editions.most_trusted_first(self._set_aside_undated(named_curves(curves)))
        sound, faults = self._keep_month_ends(curves, value_column="rate", point_columns=["term"])
        verdict = implausible_curves(sound, firm.checks.stale_after_days, own, intake.validate)
        return [*faults, *self._findings_in([verdict])]

    def _findings_in(self, verdicts: Iterable[MarketVerdict]) -> Iterator[MarketFinding]:
        """Generate the findings on the data, and note any errors in the firm's own expectations."""
        for verdict in verdicts:
            self.file_findings += verdict.mistakes
            yield from verdict.findings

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
        self.rows_by_month |= chosen.rows_by_key(["name", "month"], named=True, include_key=True)
        self.last_month |= dict(chosen.group_by("name").agg(pl.col("month").max()).iter_rows())
        sound = chosen.filter(pl.col("problem").is_null().all().over("name", "month"))

        moves_daily = pl.lit(True) if point_columns else pl.col("series").is_in(_DAILY_SERIES)
        daily = other_days(observed.filter(moves_daily), chosen)
        if not daily.is_empty():
            self.days.tables.append(DailyRows(daily, value_column, point_columns))
        return sound, [*disputes, *corrections, *unreadable, *self._ages(sound.filter(moves_daily))]

    def _ages(self, chosen: pl.DataFrame) -> Iterator[MarketFinding]:
        """Warn of each month whose observation is before its last business day. A much older one is an error."""
        days_early = (pl.col("month") - pl.col("date")).dt.total_days()
        early = chosen.filter(days_early.is_between(1, self.stale_after_days))
        for row in early.unique(["name", "month"], keep="first", maintain_order=True).iter_rows(named=True):
            for warning in age_warnings(row, row["month"]):
                yield row["name"], row["month"], warning

    def _check_days_with_waivers(self) -> None:
        """Check the days of each month that has a waiver, so that a waiver of one day's finding is seen to be used."""
        for waiver in self.decider.decisions.waive:
            for day in self.days.dates(waiver.series):
                if f"{day:%Y-%m}" == waiver.month:
                    self.days.checked(waiver.series, day)

    def _sound(self, name: str, day: date) -> Observation:
        """Return the rows that serve a day, and their warnings. Refuse if there are none, or an error bears on them."""
        refuse_on_error([*self.file_findings, *self.undated_faults.get(name, ())])
        rows, findings = self.serving(name, day)
        if not rows:
            has_real_curve = ("GBP real curve", month_end(day)) in self.rows_by_month
            missing = missing_observation(name, day, self.last_month.get(name), has_real_curve)
            raise Refusal(missing, *self._in_other_currencies(name), *self.file_findings)
        return Observation(rows, refuse_on_error(findings))

    def _in_other_currencies(self, name: str) -> Iterator[Finding]:
        """Explain why a series that is wholly missing cannot be taken from a file that has it in another currency."""
        if name in self.last_month or name.endswith(" curve"):
            return
        series = name.rpartition(" ")[2]
        for other in sorted({*self.last_month, *self.undated_faults}):
            if other.rpartition(" ")[2] == series:
                faults = self.undated_faults.get(other, [])
                file = faults[0].file if faults else self.rows_by_month[other, self.last_month[other]][0]["file"]
                yield in_another_currency(name, other, file)
                yield from faults
