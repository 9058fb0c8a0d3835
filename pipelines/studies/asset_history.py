"""Gathers the fund's history on which `fundline study assets` compares asset valuation methods.

The history comes from files named on the command line, or from a scheme in the workspace. Some methods need more than
the yearly accounts: the securities held, or a share price index. A method that asks for what is missing gets
`MissingInput`, which leaves that method out and lets the others run. A `Refusal` stops the whole study.

The workspace is the firm's folder of schemes and market data. A `Term` is a number that keeps its formula and inputs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.checks.histories import HISTORY, HOLDINGS, MONTH_ENDS, TRANSACTIONS
from fundline.models.assets.history import FundYear
from fundline.models.assets.holdings import MissingInput, Securities
from fundline.models.dates import month_ends
from fundline.models.lineage.terms import Term
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.schemes.fund_history import (
    FileAndReading,
    checked_against_fund,
    checked_securities,
    checked_years,
    month_end_values,
)
from fundline.pipelines.settings.asset_values import StudyFiles
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.valuation.asset_methods import Evidence
from fundline.pipelines.valuation.scheme_history import SHARE_INDEX
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.workspace.input_file import InputFile

ShareIndex = Callable[[date], Term]  # gives the level of a share price index at a month end


@dataclass(frozen=True)
class FundHistory:
    """A fund's accounts year by year, with whatever else is known of it."""

    name: str
    years: list[FundYear]
    evidence: Evidence  # the securities held and the share price index, for the methods that need them
    month_ends: Mapping[date, Term]  # the market value at each month end for which it is known
    scheme: str | None = None  # the scheme's id, or None if the history comes from files
    currency: str | None = None
    files: list[InputFile] = field(default_factory=list)  # files named on the command line, to be kept with the study


def history_from_files(paths: Mapping[str, Path | None], layouts: StudyFiles, currency: str | None) -> FundHistory:
    """Reads a fund's history from the files that are named on the command line.

    `paths` is keyed by the name of each table, and by "index" for the share prices. It must include the yearly
    accounts. `layouts` says how each file's columns are laid out.
    """
    files = {name: InputFile.read(path) for name, path in paths.items() if path}

    def read(table: Table) -> FileAndReading | None:
        if table.name not in files:
            return None
        file = files[table.name]
        return file, read_table(file, table, getattr(layouts, table.name), currency=currency)

    accounts = read(HISTORY)
    holdings = read(HOLDINGS)
    monthly_values = read(MONTH_ENDS)
    assert accounts
    file_name = files[HISTORY.name].name
    years = checked_years(accounts)
    if len(years) < 2:
        raise Refusal(Finding("has only one row", "Give a row for each year; the tests need three.", file_name))
    securities = None
    if holdings:
        securities = checked_against_fund(checked_securities(holdings, read(TRANSACTIONS)), years)

    def securities_held() -> Securities:
        if not securities:
            raise MissingInput("a holdings file")
        return securities

    market_values = month_end_values(monthly_values, years) if monthly_values else {}
    share_index = _read_share_index(files["index"]) if "index" in files else _no_share_index
    return FundHistory(
        name=Path(file_name).name,
        years=years,
        evidence=Evidence(securities_held, _lacking_if_refused(share_index)),
        month_ends=market_values,
        currency=currency,
        files=list(files.values()),
    )


def history_of_scheme(scheme: SchemeValuation, month: date) -> FundHistory:
    """Returns a scheme's history up to a month, from its history.csv.

    If that gives no years, the history is made from the fund as the monthly run tracks it, in whole years only.
    """
    history = scheme.history
    scheme_id = scheme.scheme_data.scheme_id
    years = [year for year in history.accounts if year.date <= month]
    if not years:
        years = [year for year in history.years(month) if year.length == 1]
    if len(years) < 2:
        remedy = "Add history.csv to its folder, or run later months."
        raise Refusal(Finding(f"has under a year of history by {month:%Y-%m}", remedy, f"schemes/{scheme_id}"))
    months = month_ends(max(history.first_month, years[0].date), years[-1].date)
    market_values = {month_end: scheme.fund(month_end).market_value(month_end) for month_end in months}
    evidence = history.evidence(years)
    settings = scheme.scheme_data.assumptions.scheme_settings
    return FundHistory(
        name=settings.name,
        years=years,
        evidence=Evidence(evidence.securities, _lacking_if_refused(evidence.share_index)),
        month_ends=market_values,
        scheme=scheme_id,
        currency=settings.currency,
    )


def _read_share_index(file: InputFile) -> ShareIndex:
    """Reads a file of share prices, with the checks that any file of market data has."""
    # The file stands alone, so it is read with a placeholder firm and home currency, and with no corrections.
    market = Observations(
        files=[file],
        firm=FirmSettings(name="-"),
        intake=Intake(),
        default_currency=lambda: "GBP",
        decider=MarketDecider(),
    )
    refuse_on_error(market.file_findings)

    def level(month: date) -> Term:
        names = [name for name in market.last_month if name.endswith(SHARE_INDEX)]
        if len(names) != 1:
            raise MissingInput(f"one series named {SHARE_INDEX} in the file of share prices")
        return market.value(names[0], month)

    return level


def _no_share_index(month: date) -> Term:
    raise MissingInput("a share price index")


def _lacking_if_refused(share_index: ShareIndex) -> ShareIndex:
    """Wraps the index so that a missing or faulty month raises `MissingInput`, which lets other methods still run."""

    def level(month: date) -> Term:
        try:
            return share_index(month)
        except Refusal as refusal:
            raise MissingInput(f"share prices: {errors(refusal.findings)[0].problem}") from None

    return level
