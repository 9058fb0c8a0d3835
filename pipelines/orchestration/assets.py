"""The monthly job as five Dagster assets. The work itself is in `pipelines.monthly`.

Dagster is the tool that runs the job and shows its history. An *asset* is Dagster's word for one step's output, and has
nothing to do with a fund's assets. Each asset has a *partition* for each month, and to *materialize* an asset is to run
its step. Dagster shows an asset's docstring as its description.

Each function below calls its stages of the job, and tells Dagster their *findings*: the errors and warnings about the
data. The argument `run` is one object that all five functions use, to get their inputs and to leave their results.
"""

import warnings
from collections.abc import Iterator, Sequence

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.alerts import send_alerts
from fundline.pipelines.monthly.run import value_and_publish
from fundline.pipelines.monthly.run_reports import write_reports
from fundline.pipelines.monthly.survey import check_market
from fundline.pipelines.orchestration import metadata
from fundline.pipelines.orchestration.run_resource import RunResource

# Dagster warns that `backfill_policy`, which is set on each asset below, is a beta feature.
warnings.filterwarnings("ignore", "Parameter `backfill_policy`")

MONTHS = dg.MonthlyPartitionsDefinition(start_date="1970-01", fmt="%Y-%m")
_ONE_RUN = dg.BackfillPolicy.single_run()  # a range of months is one run in one process, and not a run for each month
_Materialized = Iterator[dg.MaterializeResult[None]]
# An input asset has a Dagster check for each kind of finding, with this description.
_INPUT_CHECKS = {
    "contract": "Every table is readable and meets its contract (pandera).",
    "plausibility": "Ranges, gaps, staleness and monthly moves are plausible (Great Expectations).",
}
_MOST_FINDINGS_SHOWN = 50


def _input_check_specs(asset: str) -> list[dg.AssetCheckSpec]:
    # A failed check does not block the later assets, since one scheme's error would then stop every scheme. Bad data
    # still cannot be valued, because asking for data that has failed a check raises an exception.
    return [dg.AssetCheckSpec(kind, asset=asset, description=meaning) for kind, meaning in _INPUT_CHECKS.items()]


def _input_check_results(findings: Sequence[Finding]) -> list[dg.AssetCheckResult]:
    results = []
    for kind in _INPUT_CHECKS:
        findings_of_kind = [finding for finding in findings if finding.kind == kind]
        results.append(_check_result(kind, findings_of_kind))
    return results


def _check_result(name: str, findings: Sequence[Finding]) -> dg.AssetCheckResult:
    """A check that passes if there are no findings. It omits the values that they quote, which may be members' data."""
    error_count = len(errors(findings))
    errors_first = sorted(findings, key=lambda finding: finding.severity)  # "error" sorts before the other severities
    lines = [
        f"{finding.severity}: {finding.place}: {finding.problem}" for finding in errors_first[:_MOST_FINDINGS_SHOWN]
    ]
    return dg.AssetCheckResult(
        check_name=name,
        passed=not findings,
        severity=dg.AssetCheckSeverity.ERROR if error_count else dg.AssetCheckSeverity.WARN,
        metadata={
            "errors": error_count,
            "warnings": len(findings) - error_count,
            "findings": dg.MetadataValue.json(lines),
        },
    )


@dg.asset(
    group_name="inputs",
    kinds={"polars", "greatexpectations"},
    metadata={"reads": "market/, decisions.toml", "manual": "fundline manual inputs"},
    check_specs=_input_check_specs("market_data"),
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def market_data(run: dg.ResourceParam[RunResource]) -> _Materialized:
    """Curves and series from market/, archived, read and checked."""
    checks = _input_check_results(check_market(run.data, run.scope))
    yield dg.MaterializeResult(check_results=checks, metadata=metadata.describe_market(run.data))


@dg.asset(
    group_name="inputs",
    kinds={"polars", "greatexpectations"},
    metadata={"reads": "fundline.toml, schemes/", "manual": "fundline manual inputs"},
    check_specs=_input_check_specs("scheme_data"),
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def scheme_data(run: dg.ResourceParam[RunResource]) -> _Materialized:
    """Each scheme's settings, extracts, statements and cash flows, archived, read and checked."""
    findings = run.survey.all_findings()
    checks = _input_check_results(findings)
    yield dg.MaterializeResult(check_results=checks, metadata=metadata.describe_schemes(run.data, findings))


@dg.asset(
    group_name="valuation",
    kinds={"parquet", "duckdb"},
    metadata={"writes": "store/runs/, warehouse.duckdb", "manual": "fundline manual methods"},
    deps=[market_data, scheme_data],
    check_specs=[dg.AssetCheckSpec("published", asset="figures", description="No scheme is held back.")],
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def figures(context: dg.AssetExecutionContext, run: dg.ResourceParam[RunResource]) -> _Materialized:
    """Each scheme's figures and the firm's totals, published together with their audit trail.

    If the `reports` asset is also selected, the reports of the new figures are published at the same moment.
    """
    with_reports = reports.key in context.job_def.asset_layer.selected_asset_keys
    run.figures = value_and_publish(run.data, run.workers, run.survey, with_reports)
    check = _check_result("published", run.figures.distinct_errors())
    description = metadata.describe_figures(run.data.store, run.scope, run.figures)
    yield dg.MaterializeResult(check_results=[check], metadata=description)


@dg.asset(
    group_name="reporting",
    deps=[figures],
    kinds={"json"},
    metadata={"reads": "the breaches mart, [alerts] in fundline.toml", "manual": "fundline manual running"},
    check_specs=[dg.AssetCheckSpec("delivered", asset="alerts", description="The webhook took every breach.")],
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def alerts(run: dg.ResourceParam[RunResource]) -> _Materialized:
    """Each breach of a trigger, sent once to the firm's webhook, if it has one."""
    run.alerts = send_alerts(run.data, run.scope)
    check = _check_result("delivered", run.alerts.failures)
    description = metadata.describe_alerts(run.data.store, run.scope, run.alerts)
    yield dg.MaterializeResult(check_results=[check], metadata=description)


@dg.asset(
    group_name="reporting",
    deps=[figures],
    kinds={"markdown"},
    metadata={"writes": "output/YYYY-MM/", "manual": "fundline manual reports"},
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def reports(run: dg.ResourceParam[RunResource]) -> _Materialized:
    """Each scheme's valuation and solvency-index reports, and the firm's report.

    The reports of new figures are published by the `figures` asset. This asset writes any others that are missing or
    out of date.
    """
    run.reports = write_reports(run.data, run.scope, run.staged_reports)
    yield dg.MaterializeResult(metadata=metadata.describe_reports(run.reports))
