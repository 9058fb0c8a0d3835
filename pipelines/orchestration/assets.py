"""The monthly job as Dagster assets: what they are, and the order in which they are made.

Dagster is the tool that runs the job and shows its history. An *asset* is Dagster's word for something that a job
makes, and has nothing to do with a fund's assets. Each asset has a *partition* for each month, which Dagster shows as
done once it has been *materialized*.

Each asset's work is a function of its own, but together they are one *step* of a run. If an asset were a whole step,
Dagster would take it to have made either every month of a range or none, and would skip all that follows a failure.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import dagster as dg

from fundline.checks.findings import Finding
from fundline.pipelines.alerting.failures import failure_of, report_failure, reporting_failures, watched_run
from fundline.pipelines.orchestration import ingesting, publishing
from fundline.pipelines.orchestration.failing import (
    IncompleteRun,
    faults_with_figures,
    faults_without_figures,
    in_words,
)
from fundline.pipelines.orchestration.ingesting import MARKET_TABLES, SCHEME_TABLES
from fundline.pipelines.orchestration.killed_runs import noted_as_running
from fundline.pipelines.orchestration.monthly_run import MonthlyRun, RunOptions, open_run
from fundline.pipelines.orchestration.outcomes import Event, Outcome, outcome_events
from fundline.pipelines.orchestration.partitions import months_from
from fundline.pipelines.orchestration.scheduling import ONLY_CHANGED_TAG, tagged_months
from fundline.pipelines.workspace.paths import Workspace


@dataclass(frozen=True)
class Asset:
    """One asset. It takes its name and its description from the function that does its work."""

    work: Callable[[MonthlyRun], Outcome]
    group: str
    kinds: set[str]  # the tools whose badges Dagster shows
    manual_page: str
    after: Sequence[str] = ()  # the assets that it is made from
    checks: Mapping[str, str] = field(default_factory=dict)  # each check's description, by its name

    @property
    def name(self) -> str:
        return self.work.__name__


_LOADED = {"duckdb", "greatexpectations"}
_ACCEPTED = {"accepted": "The month's data meets its contract (pandera) and its expectations (Great Expectations)."}
_BY_KIND = {
    "contract": "Every table is readable and meets its contract (pandera).",
    "plausibility": "Ranges, gaps, staleness and monthly moves are plausible (Great Expectations).",
}
_PUBLISHED = {"published": "No scheme is held back or missing."}
_DELIVERED = {"delivered": "Every breach was delivered."}

ASSETS = (  # in the order in which they are made
    Asset(ingesting.gilt_curves, "inputs", _LOADED, "market-data", checks=_ACCEPTED),
    Asset(ingesting.index_yields_and_dividends, "inputs", _LOADED, "market-data", checks=_ACCEPTED),
    Asset(ingesting.prices, "inputs", _LOADED, "market-data", checks=_ACCEPTED),
    Asset(ingesting.market_data, "inputs", _LOADED, "market-data", after=MARKET_TABLES, checks=_BY_KIND),
    Asset(ingesting.membership_extracts, "inputs", _LOADED, "inputs", checks=_ACCEPTED),
    Asset(ingesting.asset_statements, "inputs", _LOADED, "inputs", checks=_ACCEPTED),
    Asset(ingesting.scheme_data, "inputs", _LOADED, "inputs", after=SCHEME_TABLES, checks=_BY_KIND),
    Asset(publishing.figures, "valuation", {"duckdb"}, "methods", ["market_data", "scheme_data"], _PUBLISHED),
    Asset(publishing.firm_index, "valuation", {"duckdb"}, "running", after=["figures"]),
    Asset(publishing.alerts, "reporting", {"json"}, "alerts", after=["figures"], checks=_DELIVERED),
    Asset(publishing.reports, "reporting", {"markdown"}, "reports", after=["figures", "firm_index"]),
)


def monthly_assets(
    workspace: Workspace, first_month: date, options: RunOptions, name: str | None = None
) -> dg.AssetsDefinition:
    """A workspace's assets, of which a run can select any. A `name` goes before their keys, groups and step."""
    months = months_from(first_month)
    prefix = f"{name}_" if name else ""
    keys = {asset.name: dg.AssetKey([name, asset.name] if name else asset.name) for asset in ASSETS}

    def make_assets(context: dg.AssetExecutionContext) -> Iterator[Event]:
        """Makes the selected assets in order, and then fails if anything was held back or left undone."""
        selected = [asset for asset in ASSETS if keys[asset.name] in context.selected_asset_keys]
        if any(check.asset_key not in context.selected_asset_keys for check in context.selected_asset_check_keys):
            raise dg.Failure("A check is made together with its asset. Materialize the asset to run its checks.")
        outcomes: dict[str, Outcome] = {}
        with noted_as_running(context, workspace):
            try:
                faults = _run(context, workspace, selected, options, outcomes)
            except Exception:
                yield from events(context, outcomes)  # the assets before the one that failed were still made
                raise
            yield from events(context, outcomes)
        if faults:
            # Trying again would change nothing until the data is mended.
            raise IncompleteRun(in_words(faults), allow_retries=False)

    def events(context: dg.AssetExecutionContext, outcomes: Mapping[str, Outcome]) -> Iterator[Event]:
        for asset_name, outcome in outcomes.items():
            yield from outcome_events(context, keys[asset_name], outcome)

    with warnings.catch_warnings():
        # Dagster warns that it may yet change backfill policies and checks by partition.
        warnings.simplefilter("ignore", dg.BetaWarning)
        warnings.simplefilter("ignore", dg.PreviewWarning)
        return dg.multi_asset(
            name=f"{prefix}monthly_assets",
            specs=[_asset_spec(asset, keys, prefix, months) for asset in ASSETS],
            check_specs=[spec for asset in ASSETS for spec in _check_specs(asset, keys[asset.name], months)],
            can_subset=True,
            backfill_policy=dg.BackfillPolicy.single_run(),  # a range of months is one run, and not a run for each
        )(make_assets)


def _asset_spec(
    asset: Asset, keys: Mapping[str, dg.AssetKey], prefix: str, months: dg.MonthlyPartitionsDefinition
) -> dg.AssetSpec:
    return dg.AssetSpec(
        keys[asset.name],
        deps=[keys[earlier] for earlier in asset.after],
        description=inspect.getdoc(asset.work),
        group_name=prefix + asset.group,
        kinds=asset.kinds,
        metadata={"manual": f"fundline manual {asset.manual_page}"},
        partitions_def=months,
        skippable=True,
    )


def _check_specs(asset: Asset, key: dg.AssetKey, months: dg.MonthlyPartitionsDefinition) -> list[dg.AssetCheckSpec]:
    # A failed check does not block the later assets, since one scheme's error would then stop every scheme. Bad data
    # still cannot be valued, because asking for data that has failed a check raises an exception.
    return [
        dg.AssetCheckSpec(check, asset=key, description=description, partitions_def=months)
        for check, description in asset.checks.items()
    ]


def _run(
    context: dg.AssetExecutionContext,
    workspace: Workspace,
    selected: Sequence[Asset],
    options: RunOptions,
    outcomes: dict[str, Outcome],
) -> list[Finding]:
    """Does each asset's work, and adds its outcome to `outcomes`. Returns any errors for which the run must fail."""
    tags = context.run.tags  # Dagster passes a run its options as tags, which are pairs of strings
    months = tagged_months(tags)
    names = [asset.name for asset in selected]

    def do_work() -> MonthlyRun:
        with open_run(workspace, months, ONLY_CHANGED_TAG in tags, names, options) as run:
            for asset in selected:
                outcomes[asset.name] = asset.work(run)
        return run

    if "figures" not in names:  # the success of such a run must not clear the alert of an earlier failure
        with reporting_failures(workspace, "run", months):
            faults = faults_without_figures(do_work(), outcomes)
        if faults:
            report_failure(workspace, failure_of("run", in_words(faults), months))
        return faults

    with watched_run(workspace, "run", months) as watch:
        result = do_work().result()
        watch.fail(result.figures.valuations.objections)  # the other two causes of failure have alerts of their own
    if options.on_finish:
        options.on_finish(result)
    return faults_with_figures(result)
