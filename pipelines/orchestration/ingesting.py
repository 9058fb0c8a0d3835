"""The work of the assets that read and check the workspace's files, and load the results into the warehouse.

Dagster, the tool that runs the job, shows each function's docstring as its asset's description. A month of one of these
assets is done only if it has data, and none of that month's data was refused.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.ingest import Ingested
from fundline.pipelines.monthly.ingest_market import (
    ingest_gilt_curves,
    ingest_index_yields_and_dividends,
    ingest_prices,
)
from fundline.pipelines.monthly.ingest_schemes import ingest_asset_statements, ingest_membership_extracts
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.orchestration import metadata
from fundline.pipelines.orchestration.monthly_run import MonthlyRun
from fundline.pipelines.orchestration.outcomes import Metadata, Outcome

MARKET_TABLES = ("gilt_curves", "index_yields_and_dividends", "prices")
SCHEME_TABLES = ("membership_extracts", "asset_statements")

_FindingsByMonth = Mapping[date, Sequence[Finding]]
_INGESTERS: dict[str, Callable[[MonthlyRun], Ingested]] = {
    "gilt_curves": lambda run: ingest_gilt_curves(run.data, run.scope),
    "index_yields_and_dividends": lambda run: ingest_index_yields_and_dividends(run.data, run.scope),
    "prices": lambda run: ingest_prices(run.data, run.scope),
    "membership_extracts": lambda run: ingest_membership_extracts(run.data, run.workers, run.scope, _survey(run)),
    "asset_statements": lambda run: ingest_asset_statements(run.data, run.workers, run.scope, _survey(run)),
}


def gilt_curves(run: MonthlyRun) -> Outcome:
    """The yield curves in market/, read, checked and loaded into the warehouse."""
    return _table_outcome(run, "gilt_curves", suites=["yield_curves"])


def index_yields_and_dividends(run: MonthlyRun) -> Outcome:
    """The yields, dividend yields and return indices in market/, read, checked and loaded into the warehouse."""
    return _table_outcome(run, "index_yields_and_dividends", suites=["market_yields", "return_indices"])


def prices(run: MonthlyRun) -> Outcome:
    """The indices of prices and earnings in market/, read, checked and loaded into the warehouse."""
    return _table_outcome(run, "prices", suites=["price_indices"])


def membership_extracts(run: MonthlyRun) -> Outcome:
    """Each scheme's membership extract in force in the month, read, checked and loaded into the warehouse."""
    return _table_outcome(run, "membership_extracts", suites=["extract_summaries"])


def asset_statements(run: MonthlyRun) -> Outcome:
    """Each scheme's asset statements, read, checked and loaded into the warehouse."""
    return _table_outcome(run, "asset_statements", suites=["asset_statements"])


def market_data(run: MonthlyRun) -> Outcome:
    """All of market/, including the files that could not be read. It loads any table that the run has not loaded."""
    loaded = [_ingest(run, name) for name in MARKET_TABLES]
    # Prices come out weeks after the month's end, and a month can be valued without them. It cannot without its curves.
    curves = run.ingested["gilt_curves"]
    needed = [curves] if curves.tables[0].row_count else loaded
    months = {month for ingested in needed for month in ingested.months}

    market = run.data.observations
    findings = {month: list(market.file_findings) for month in run.scope.months}
    for (_, month), months_findings in market.findings.items():
        if month in findings:
            findings[month] += months_findings
    summary = metadata.describe_market(run.data) | metadata.list_tables(loaded)
    return Outcome(_sound_months(months, findings, summary), _checks_by_kind(findings))


def scheme_data(run: MonthlyRun) -> Outcome:
    """All of each scheme's files, with its settings and cash flows. It loads any table that the run has not loaded."""
    loaded = [_ingest(run, name) for name in SCHEME_TABLES]
    survey = run.survey
    warnings = [*survey.file_warnings(), *survey.twin_warnings()]
    findings = {month: list(warnings) for month in run.scope.months}
    months = set()
    for scheme, month in survey.inputs_hashes:  # each scheme and month that the run covers
        findings[month] += survey.findings_for(scheme, month)
        if survey.is_due(scheme, month):
            months.add(month)
    summary = metadata.describe_schemes(run.data, survey.all_findings()) | metadata.list_tables(loaded)
    return Outcome(_sound_months(months, findings, summary), _checks_by_kind(findings))


def _ingest(run: MonthlyRun, name: str) -> Ingested:
    """Loads one kind of data, unless the run has done so already."""
    if name not in run.ingested:
        run.ingested[name] = _INGESTERS[name](run)
    return run.ingested[name]


def _survey(run: MonthlyRun) -> Survey | None:
    """The survey of all the schemes' files, if a later asset needs it too, so that the files are read only once."""
    is_only_ingesting = set(run.selected) <= {*_INGESTERS, "market_data"}
    return None if is_only_ingesting else run.survey


def _table_outcome(run: MonthlyRun, name: str, suites: Sequence[str]) -> Outcome:
    """Loads one kind of data. `suites` names the suites of Great Expectations by which that kind is checked."""
    ingested = _ingest(run, name)
    findings = ingested.findings_by_month
    summary = metadata.describe_table(ingested.tables[0]) | metadata.list_tables([ingested])
    summary |= metadata.describe_suites(run.data.store, suites, run.scope.schemes)
    return Outcome(_sound_months(ingested.months, findings, summary), {"accepted": findings})


def _sound_months(months: Collection[date], findings: _FindingsByMonth, summary: Metadata) -> dict[date, Metadata]:
    """The summary, for each of `months` that has no error."""
    return {month: summary for month in findings if month in months and not errors(findings[month])}


def _checks_by_kind(findings: _FindingsByMonth) -> dict[str, _FindingsByMonth]:
    checks: dict[str, _FindingsByMonth] = {}
    for kind in ("contract", "plausibility"):
        checks[kind] = {month: [each for each in found if each.kind == kind] for month, found in findings.items()}
    return checks
