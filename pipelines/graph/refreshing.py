"""Refreshing the market data, as a Dagster job and its schedule."""

from collections.abc import Callable

import dagster as dg

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.market.refresh import Refreshed, Refresher
from fundline.pipelines.monthly import firm_file
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace


def refresh_job(
    workspace: Workspace, finished: Callable[[Refreshed], None] | None = None
) -> tuple[dg.JobDefinition, list[dg.ScheduleDefinition]]:
    """There is a schedule only if there are sources."""

    @dg.op
    def download_sources(context: dg.OpExecutionContext) -> None:
        store = Store.of(workspace)
        with store.locked():
            result = Refresher(workspace, store, read_settings(firm_file(workspace), Firm)).refresh()
        if finished:
            finished(result)
        context.log.info(f"New: {list(result.new)}. Revised: {list(result.revised)}. To run: {len(result.outdated)}.")
        if failures := errors(result.findings):
            raise dg.Failure(str(Refusal(*failures)))

    @dg.job(executor_def=dg.in_process_executor, resource_defs={"io_manager": dg.mem_io_manager})
    def refresh() -> None:
        """Downloads the sources in fundline.toml into market/downloads."""
        download_sources()

    settings = read_settings(firm_file(workspace), Firm).refresh
    try:
        running = dg.DefaultScheduleStatus.RUNNING
        schedule = dg.ScheduleDefinition(job=refresh, cron_schedule=settings.schedule, default_status=running)
    except dg.DagsterInvalidDefinitionError:
        remedy = 'Give minute, hour, day, month and weekday, as in "0 7 * * 1-5".'
        raise Refusal(Finding("refresh.schedule is not a cron schedule", remedy, "fundline.toml")) from None
    return refresh, [schedule] if settings.sources else []
