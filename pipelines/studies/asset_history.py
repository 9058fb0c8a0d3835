"""The history on which asset valuation methods are compared: from files, or a scheme's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from fundline.checks.columns import Table
from fundline.checks.findings import Finding, Refusal, errors, gate
from fundline.checks.histories import HISTORY, HOLDINGS, MONTH_ENDS, TRANSACTIONS
from fundline.models.assets.history import Year
from fundline.models.assets.holdings import Lacks, Securities
from fundline.models.dates import month_ends
from fundline.models.lineage.terms import Term
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.schemes.fund_history import Read, against_the_fund, month_end_values, securities_of, years_of
from fundline.pipelines.settings.asset_values import StudyFiles
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.valuation.asset_methods import Evidence
from fundline.pipelines.valuation.asset_values import SHARE_INDEX
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True)
class FundHistory:
    name: str
    years: list[Year]
    evidence: Evidence
    month_ends: Mapping[date, Term]  # market values
    scheme: str | None = None
    currency: str | None = None
    files: list[InputFile] = field(default_factory=list)


def from_files(paths: Mapping[str, Path | None], layouts: StudyFiles, currency: str | None) -> FundHistory:
    """`paths` are by table, with `index` for the share prices."""
    files = {name: InputFile.read(path) for name, path in paths.items() if path}

    def read(table: Table) -> Read | None:
        file = files.get(table.name)
        return (file, read_table(file, table, getattr(layouts, table.name))) if file else None

    history, holdings, monthly = read(HISTORY), read(HOLDINGS), read(MONTH_ENDS)
    assert history
    if len(years := years_of(history)) < 2:
        raise Refusal(Finding("has only one row", "Give a row for each year; the tests need three.", history[0].name))
    securities = holdings and against_the_fund(securities_of(holdings, read(TRANSACTIONS)), years)

    def held() -> Securities:
        if not securities:
            raise Lacks("a holdings file")
        return securities

    values = month_end_values(monthly, years) if monthly else {}
    evidence = Evidence(held, _lacking_if_refused(_share_index(files.get("index"))))
    return FundHistory(Path(history[0].name).name, years, evidence, values, None, currency, list(files.values()))


def _share_index(file: InputFile | None) -> Callable[[date], Term]:
    @cache
    def market() -> Observations:
        if file is None:
            raise Lacks("a share price index")
        return Observations([file], FirmSettings(name="-"), Intake(), lambda: "GBP", MarketDecider())

    if file:
        gate(market().file_findings)

    def level(month: date) -> Term:
        names = [name for name in market().last_month if name.endswith(SHARE_INDEX)]
        if len(names) != 1:
            raise Lacks(f"one series named {SHARE_INDEX} in the file of share prices")
        return market().value(names[0], month)

    return level


def _lacking_if_refused(share_index: Callable[[date], Term]) -> Callable[[date], Term]:
    """So that the other methods still run."""

    def level(month: date) -> Term:
        try:
            return share_index(month)
        except Refusal as refusal:
            raise Lacks(f"share prices: {errors(refusal.findings)[0].problem}") from None

    return level


def of_scheme(scheme: SchemeValuation, month: date) -> FundHistory:
    """Its history.csv; or else each whole year of the fund as the monthly run has it."""
    history, records = scheme.history, scheme.records
    years = [each for each in history.accounts if each.date <= month]
    years = years or [each for each in history.years(month) if each.length == 1]
    if len(years) < 2:
        remedy = "Add history.csv to its folder, or run later months."
        raise Refusal(Finding(f"has under a year of history by {month:%Y-%m}", remedy, f"schemes/{records.scheme}"))
    months = month_ends(max(history.first_month, years[0].date), years[-1].date)
    values = {each: scheme.fund(each).market_value(each) for each in months}
    evidence = history.evidence(years)
    evidence = Evidence(evidence.securities, _lacking_if_refused(evidence.share_index))
    settings = records.assumptions.scheme
    return FundHistory(settings.name, years, evidence, values, records.scheme, settings.currency)
