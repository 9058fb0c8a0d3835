"""The Dagster job that downloads market data, and its schedule. The work itself is in `monthly/refresh_market.py`."""

from collections.abc import Callable

import dagster as dg

from fundline.checks.findings import Refusal, errors
from fundline.pipelines.monthly.refresh_market import Refresher, RefreshResult
from fundline.pipelines.orchestration.scheduling import cron_schedule
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings, Refresh
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace


def refresh_job(workspace: Workspace, on_finish: Callable[[RefreshResult], None] | None = None) -> dg.JobDefinition:
    """Builds the job named `refresh`, which fails if it meets any error.

    `on_finish` is called with the result, whether or not any download failed.
    """

    @dg.op
    def download_sources(context: dg.OpExecutionContext) -> None:
        """Saves each download that is new and passes its checks, and counts the schemes' months that need running."""
        store = Store.of(workspace)
        with store.locked():
            firm = read_settings(firm_file(workspace), FirmSettings)
            result = Refresher(workspace, store, firm).refresh()
        if on_finish:
            on_finish(result)
        context.add_output_metadata(
            {"new series": len(result.new), "revised series": len(result.revised), "to run": len(result.outdated)}
        )
        context.log.info(f"New: {list(result.new)}. Revised: {list(result.revised)}. To run: {len(result.outdated)}.")
        failures = errors(result.findings)
        if failures:
            raise dg.Failure(str(Refusal(*failures)))  # a Refusal's text quotes no values, so it is safe to log

    @dg.job(executor_def=dg.in_process_executor, resource_defs={"io_manager": dg.mem_io_manager})
    def refresh() -> None:
        """Downloads the sources in fundline.toml into market/downloads."""
        download_sources()

    return refresh


def refresh_schedules(job: dg.JobDefinition, settings: Refresh) -> list[dg.ScheduleDefinition]:
    """A list of the refresh job's one schedule, which is empty if the firm has no addresses to download from.

    The schedule is built in either case, so that a mistake in the setting is always reported.
    """
    schedule = cron_schedule(
        setting="refresh.schedule",
        cron=settings.schedule,
        job=job,
        description="Downloads market data, and values nothing.",
    )
    return [schedule] if settings.sources else []
