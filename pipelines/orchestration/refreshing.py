"""Refreshing the market data, as a Dagster job and its schedule."""

from collections.abc import Callable

import dagster as dg

from fundline.checks.findings import Refusal, errors
from fundline.pipelines.monthly.refresh_market import Refreshed, Refresher
from fundline.pipelines.orchestration.scheduling import on_cron
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings, Refresh
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace


def refresh_job(
    workspace: Workspace, settings: Refresh, finished: Callable[[Refreshed], None] | None = None
) -> tuple[dg.JobDefinition, list[dg.ScheduleDefinition]]:
    """There is a schedule only if there are sources."""

    @dg.op
    def download_sources(context: dg.OpExecutionContext) -> None:
        """Keeps each download that is new and sound, and says which scheme-months it leaves out of date."""
        store = Store.of(workspace)
        with store.locked():
            result = Refresher(workspace, store, read_settings(firm_file(workspace), FirmSettings)).refresh()
        if finished:
            finished(result)
        context.add_output_metadata(
            {"new series": len(result.new), "revised series": len(result.revised), "to run": len(result.outdated)}
        )
        context.log.info(f"New: {list(result.new)}. Revised: {list(result.revised)}. To run: {len(result.outdated)}.")
        if failures := errors(result.findings):
            raise dg.Failure(str(Refusal(*failures)))

    @dg.job(executor_def=dg.in_process_executor, resource_defs={"io_manager": dg.mem_io_manager})
    def refresh() -> None:
        """Downloads the sources in fundline.toml into market/downloads."""
        download_sources()

    about = "Downloads market data, and values nothing."
    schedule = on_cron("refresh.schedule", job=refresh, cron_schedule=settings.schedule, description=about)
    return refresh, [schedule] if settings.sources else []
