"""Gathers a workspace's assets, jobs, schedules and sensor into the definitions that Dagster loads.

Dagster is the tool that runs the monthly job. Its *assets* are the job's steps, a *sensor* starts a run when files
change, and a *resource* is an object that all the steps of a run use. The workspace is the firm's folder.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import dagster as dg

from fundline.pipelines.orchestration.assets import alerts, figures, market_data, reports, scheme_data
from fundline.pipelines.orchestration.refreshing import refresh_job, refresh_schedules, track_job
from fundline.pipelines.orchestration.run_resource import RunResource, open_run
from fundline.pipelines.orchestration.scheduling import ONLY_CHANGED_TAG, file_sensor, monthly_schedule, tagged_months
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.workspace.paths import Workspace

JOB = "monthly"
WORKSPACE_VARIABLE = "FUNDLINE_WORKSPACE"  # the environment variable that tells the web interface its workspace


def definitions(
    workspace: Workspace,
    named_schemes: Sequence[str] = (),
    on_start: Callable[[RunResource], None] | None = None,
    restatement_reason: str | None = None,
) -> dg.Definitions:
    """The Dagster definitions for a workspace.

    The optional arguments are for a run from the command line. `on_start` is handed the run's resource, from which the
    results can be read once the run has finished.
    """

    @dg.resource
    def run(context: dg.InitResourceContext) -> Iterator[RunResource]:
        tags = context.run.tags if context.run else {}
        only_changed = ONLY_CHANGED_TAG in tags
        months = tagged_months(tags)  # Dagster passes a run its options as tags, which are pairs of strings
        with open_run(workspace, months, named_schemes, only_changed, restatement_reason) as resource:
            if on_start:
                on_start(resource)
            yield resource

    firm = read_settings(firm_file(workspace), FirmSettings)
    monthly = dg.define_asset_job(JOB, description="From the workspace's files to its reports.")
    refresh = refresh_job(workspace, then_track=True)
    download_schedules = refresh_schedules(refresh, firm.refresh)
    return dg.Definitions(
        assets=[market_data, scheme_data, figures, alerts, reports],
        jobs=[monthly, refresh, track_job(workspace)],
        schedules=[monthly_schedule(JOB, firm.schedule), *download_schedules],
        sensors=[file_sensor(JOB, workspace, firm.schedule)] if firm.schedule.watch_seconds else [],
        resources={"run": run, "io_manager": dg.mem_io_manager},
        # All the steps run in one process, because they use the same lock and the same data in memory. Starting a
        # process for each step would also take seconds.
        executor=dg.in_process_executor,
    )


@dg.definitions
def served() -> dg.Definitions:
    """The definitions that the web interface loads, for the workspace named in the environment."""
    return definitions(Workspace.at(Path(os.environ[WORKSPACE_VARIABLE])))
