"""The stages of the monthly job, which the Dagster assets call."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.schemes import RESULT_LIMITS, implausible_results
from fundline.pipelines.market.figures import Market
from fundline.pipelines.market.folder import market_of
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.progress import counted, say
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.reporting import write_reports
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.publish import publish
from fundline.pipelines.valuation.outcome import Outcome, findings_of
from fundline.pipelines.valuation.records import Records
from fundline.pipelines.valuation.scheme import SchemeValuation
from fundline.pipelines.workspace import Workspace


def firm_file(workspace: Workspace) -> InputFile:
    return InputFile.read(workspace.root / "fundline.toml", "fundline.toml")


class MonthlyRun:
    """One run, under the store's lock.

    Each stage reaches its data through the checks, and does an earlier stage's work if that has not
    been done. So no choice of assets in Dagster can get a figure out of refused data.
    """

    def __init__(self, workspace: Workspace, store: Store, schemes: Sequence[str] = ()) -> None:
        self._workspace, self._store, self._chosen = workspace, store, bool(schemes)
        self.archive = Archive(store)
        self.firm = read_settings(self.archive.keep(firm_file(workspace)), Firm)
        markets = cache(lambda currency: Market(self.observations, currency))
        self.records = [Records(workspace, each, self.archive, markets) for each in schemes or workspace.schemes()]
        self.valuation = cache(self._valuation)
        self.outcomes: list[Outcome] = []
        self.changed: list[Outcome] = []
        self.pages: list[Path] = []

    @cached_property
    def observations(self) -> Observations:
        say("Reading and checking market data")
        return market_of(self._workspace, self.firm, self.archive)

    def check_market(self, months: Sequence[date]) -> list[Finding]:
        by_month = self.observations.findings.items()
        return [
            *self.observations.file_findings,
            *(each for (_, month), found in by_month if month in months for each in found),
        ]

    def check_schemes(self, months: Sequence[date]) -> list[Finding]:
        findings = []
        for records in counted("Reading and checking schemes", self.records, len(self.records)):
            for month in self.months_of(records, months):
                findings += check_records(records, month)
        return list(dict.fromkeys(findings))

    def value_and_publish(self, months: Sequence[date]) -> list[Outcome]:
        due = [(records, month) for records in self.records for month in self.months_of(records, months)]
        outcomes = []
        for records, month in counted("Valuing scheme-months", due, len(due)):
            try:
                gate([*self.observations.file_findings, *check_records(records, month)])
                outcomes.append(self.valuation(records.scheme).outcome(month))
            except Refusal as refusal:
                outcomes.append(Outcome(records.scheme, month, refusal.findings))
        self.outcomes = self._with_results_judged(outcomes)
        self.changed = publish(self._store, self.outcomes, self.archive.files.values())
        return self.outcomes

    def write_reports(self, months: Sequence[date]) -> list[Path]:
        schemes = [records.scheme for records in self.records]
        self.pages = write_reports(self._workspace, self._store, self.firm, months, schemes)
        return self.pages

    def _valuation(self, scheme: str) -> SchemeValuation:
        return SchemeValuation(next(records for records in self.records if records.scheme == scheme))

    def months_of(self, records: Records, months: Sequence[date]) -> list[date]:
        """A scheme that joined the firm later is not at fault for the months before it did."""
        first = _first_extract(records)
        return [month for month in months if self._chosen or first <= month or month < self._earliest_extract]

    @cached_property
    def _earliest_extract(self) -> date:
        return min(_first_extract(records) for records in self.records)

    def _with_results_judged(self, outcomes: list[Outcome]) -> list[Outcome]:
        valued = [outcome for outcome in outcomes if not outcome.held_back]
        if not valued:
            return outcomes
        wanted = {limit.measurement for limit in RESULT_LIMITS}
        results = [
            {each.measure: each.value for each in outcome.figures if each.measure in wanted} for outcome in valued
        ]
        doubts = implausible_results(pl.DataFrame(results), self.archive.judge)
        judged = [
            replace(
                outcome,
                findings=(
                    *outcome.findings,
                    *(replace(each, file=f"schemes/{outcome.scheme}") for each in found),
                ),
            )
            for outcome, found in zip(valued, doubts, strict=True)
        ]
        return [*judged, *(outcome for outcome in outcomes if outcome.held_back)]


def _first_extract(records: Records) -> date:
    try:
        return min(records.extract_files)
    except Refusal:
        return date.min  # so that the refusal is met, and reported, in every month


def check_records(records: Records, month: date) -> list[Finding]:
    warnings: list[Finding] = []

    def extract() -> None:
        if (first := min(records.extract_files)) > month:
            remedy = f"Add an earlier extract, or start from {first:%Y-%m}."
            raise Refusal(
                Finding(f"has no extract before {first}", remedy, f"schemes/{records.scheme}/{records.extract_folder}")
            )
        warnings.extend(records.extract(month).warnings)

    steps = (
        lambda: records.assumptions,
        extract,
        lambda: warnings.extend(records.statement(month).warnings),
        lambda: records.cashflows,
    )
    return [*findings_of(*steps), *warnings]
