"""The Dagster jobs that download market data and track the schemes on it, and their schedule.

The work itself is in `monthly/refresh_market.py` and `tracking/track.py`. Dagster calls each step of a job an *op*.
"""

from collections.abc import Callable
from datetime import UTC, datetime

import dagster as dg

from fundline.checks.findings import Refusal, errors
from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.monthly.lateness import review
from fundline.pipelines.monthly.refresh_market import RefreshResult, refresh_and_tell
from fundline.pipelines.orchestration.scheduling import cron_schedule
from fundline.pipelines.settings.firm import Refresh
from fundline.pipelines.store.paths import Store
from fundline.pipelines.tracking.track import track
from fundline.pipelines.workspace.paths import Workspace


def refresh_job(
    workspace: Workspace,
    on_finish: Callable[[RefreshResult], None] | None = None,
    then_track: bool = False,
    prefix: str = "",
) -> dg.JobDefinition:
    """Builds the job named `refresh`, which fails if it meets any error.

    `on_finish` is called with the result of the downloads, and `then_track` has the schemes tracked after them. Both
    happen whether or not any download failed. `prefix` goes before the names of the job and its steps.
    """

    @dg.op(name=f"{prefix}download_sources")
    def download_sources(context: dg.OpExecutionContext) -> str:
        """Saves each download that is new and passes its checks, and counts the schemes' months that need running."""
        result = refresh_and_tell(workspace)
        with reporting_failures(workspace, "refresh"):
            review(workspace)
        if on_finish:
            on_finish(result)
        context.add_output_metadata(
            {"new series": len(result.new), "revised series": len(result.revised), "to run": len(result.outdated)}
        )
        context.log.info(f"New: {list(result.new)}. Revised: {list(result.revised)}. To run: {len(result.outdated)}.")
        failures = errors(result.findings)
        return str(Refusal(*failures)) if failures else ""  # a Refusal's text quotes no values, so it is safe to log

    @dg.op(name=f"{prefix}check_downloads")
    def check_downloads(failures: str) -> None:
        """Fails if any download did. This is a step of its own, so that its failure does not stop the tracking."""
        if failures:
            raise dg.Failure(failures)

    @dg.op(name=f"{prefix}track_after_refresh", ins={"after": dg.In(dg.Nothing)})
    def track_after_refresh(context: dg.OpExecutionContext) -> None:
        """Estimates each scheme on the new days, and sends any new breaches."""
        _track(context, workspace)

    @dg.job(
        name=f"{prefix}refresh", executor_def=dg.in_process_executor, resource_defs={"io_manager": dg.mem_io_manager}
    )
    def refresh() -> None:
        """Downloads the sources in fundline.toml into market/downloads. Under `fundline ui`, it then tracks."""
        failures = download_sources()
        check_downloads(failures)
        if then_track:
            track_after_refresh(after=failures)

    return refresh


def track_job(workspace: Workspace, prefix: str = "") -> dg.JobDefinition:
    """Builds the job named `track`, which does what `fundline track` does, and fails if any scheme has an error."""

    @dg.op(name=f"{prefix}track_schemes")
    def track_schemes(context: dg.OpExecutionContext) -> None:
        """Estimates each scheme on every day since its last published month, and sends any new breaches."""
        _track(context, workspace)

    @dg.job(name=f"{prefix}track", executor_def=dg.in_process_executor, resource_defs={"io_manager": dg.mem_io_manager})
    def track_without_refresh() -> None:
        """Tracks the schemes on the market data that is already in market/."""
        track_schemes()

    return track_without_refresh


def _track(context: dg.OpExecutionContext, workspace: Workspace) -> None:
    if not Store.of(workspace).runs():
        context.log.info("No month is published yet, so there is nothing to track.")
        return
    tracking = track(workspace, to=datetime.now(UTC).date())
    counts = {"new": tracking.new_count, "restated": tracking.restated_count, "alerts sent": tracking.alerts.count}
    context.add_output_metadata(counts)
    if tracking.errors:
        raise dg.Failure(str(Refusal(*tracking.errors)), metadata=counts)


def refresh_schedules(
    job: dg.JobDefinition, settings: Refresh, switched_on: bool = True
) -> list[dg.ScheduleDefinition]:
    """A list of the refresh job's one schedule, which is empty if the firm has no addresses to download from.

    The schedule is built in either case, so that a mistake in the setting is always reported.
    """
    schedule = cron_schedule(
        setting="refresh.schedule",
        cron=settings.schedule,
        switched_on=switched_on,
        job=job,
        description="Downloads market data, and tracks the schemes. It publishes no month.",
    )
    return [schedule] if settings.sources else []
