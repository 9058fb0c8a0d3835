"""The monthly job as Dagster assets. The work itself is in `pipelines.monthly`."""

import warnings
from collections.abc import Iterator, Sequence

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.run import MonthlyRun
from fundline.pipelines.orchestration import metadata

# Single-run backfills keep a range of months in one process. Dagster marks them beta.
warnings.filterwarnings("ignore", "Parameter `backfill_policy`")

MONTHS = dg.MonthlyPartitionsDefinition(start_date="1970-01", fmt="%Y-%m")
_ONE_RUN = dg.BackfillPolicy.single_run()
_Materialized = Iterator[dg.MaterializeResult[None]]
_KINDS = {
    "contract": "Every table is readable and meets its contract (pandera).",
    "plausibility": "Ranges, gaps, staleness and monthly moves are plausible (Great Expectations).",
}
_FINDINGS_SHOWN = 50


def _specs(asset: str) -> list[dg.AssetCheckSpec]:
    # Not blocking: that would stop every scheme for one's fault. The data carries its own refusal.
    return [dg.AssetCheckSpec(kind, asset=asset, description=meaning) for kind, meaning in _KINDS.items()]


def _result(name: str, findings: Sequence[Finding]) -> dg.AssetCheckResult:
    """Places and counts only: a finding's values may be a member's."""
    refused = errors(findings)
    ordered = sorted(findings, key=lambda finding: finding.severity)[:_FINDINGS_SHOWN]
    return dg.AssetCheckResult(
        check_name=name,
        passed=not findings,
        severity=dg.AssetCheckSeverity.ERROR if refused else dg.AssetCheckSeverity.WARN,
        metadata={
            "errors": len(refused),
            "warnings": len(findings) - len(refused),
            "findings": dg.MetadataValue.json([f"{each.severity}: {each.place}: {each.problem}" for each in ordered]),
        },
    )


def _results(findings: Sequence[Finding]) -> list[dg.AssetCheckResult]:
    return [_result(kind, [finding for finding in findings if finding.kind == kind]) for kind in _KINDS]


@dg.asset(
    group_name="inputs",
    kinds={"polars", "greatexpectations"},
    metadata={"reads": "market/, decisions.toml", "manual": "fundline manual inputs"},
    check_specs=_specs("market_data"),
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def market_data(run: dg.ResourceParam[MonthlyRun]) -> _Materialized:
    """Curves and series from market/, archived, read and checked."""
    checked = _results(run.check_market())
    yield dg.MaterializeResult(check_results=checked, metadata=metadata.of_market(run))


@dg.asset(
    group_name="inputs",
    kinds={"polars", "greatexpectations"},
    metadata={"reads": "fundline.toml, schemes/", "manual": "fundline manual inputs"},
    check_specs=_specs("scheme_data"),
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def scheme_data(run: dg.ResourceParam[MonthlyRun]) -> _Materialized:
    """Each scheme's settings, extracts, statements and cash flows, archived, read and checked."""
    findings = run.check_schemes()
    yield dg.MaterializeResult(check_results=_results(findings), metadata=metadata.of_schemes(run, findings))


@dg.asset(
    group_name="valuation",
    kinds={"parquet", "duckdb"},
    metadata={"writes": "store/runs/, warehouse.duckdb", "manual": "fundline manual methods"},
    deps=[market_data, scheme_data],
    check_specs=[dg.AssetCheckSpec("published", asset="figures", description="No scheme is held back.")],
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def figures(context: dg.AssetExecutionContext, run: dg.ResourceParam[MonthlyRun]) -> _Materialized:
    """Each scheme's figures and the firm's index, published at once with their lineage and, if selected, reports."""
    run.value_and_publish(with_reports=reports.key in context.job_def.asset_layer.selected_asset_keys)
    findings = [*(finding for attempt in run.attempts for finding in attempt.findings), *run.unrestated]
    refused = list(dict.fromkeys(errors(findings)))
    yield dg.MaterializeResult(check_results=[_result("published", refused)], metadata=metadata.of_figures(run))


@dg.asset(
    group_name="reporting",
    deps=[figures],
    kinds={"json"},
    metadata={"reads": "the breaches mart, [alerts] in fundline.toml", "manual": "fundline manual running"},
    check_specs=[dg.AssetCheckSpec("delivered", asset="alerts", description="The webhook took every breach.")],
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def alerts(run: dg.ResourceParam[MonthlyRun]) -> _Materialized:
    """Each breach of a trigger, sent once to the firm's webhook, if it has one."""
    sent = run.send_alerts()
    delivered = _result("delivered", run.undelivered)
    yield dg.MaterializeResult(check_results=[delivered], metadata={"sent": sent} | metadata.of_breaches(run))


@dg.asset(
    group_name="reporting",
    deps=[figures],
    kinds={"markdown"},
    metadata={"writes": "output/YYYY-MM/", "manual": "fundline manual reports"},
    partitions_def=MONTHS,
    backfill_policy=_ONE_RUN,
)
def reports(run: dg.ResourceParam[MonthlyRun]) -> _Materialized:
    """Each scheme's valuation and solvency-index reports, and the firm's. Those of new figures come with them."""
    run.write_reports()
    yield dg.MaterializeResult(metadata=metadata.of_reports(run))
