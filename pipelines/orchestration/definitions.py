"""The Dagster definitions for a workspace."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import dagster as dg

from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.run import MonthlyRun
from fundline.pipelines.orchestration.assets import alerts, figures, market_data, reports, scheme_data
from fundline.pipelines.orchestration.refreshing import refresh_job
from fundline.pipelines.orchestration.scheduling import ONLY_CHANGED, file_sensor, monthly_schedule, tagged_months
from fundline.pipelines.runtime.firm_data import FirmData, firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

JOB = "monthly"
WORKSPACE_VARIABLE = "FUNDLINE_WORKSPACE"


def definitions(
    workspace: Workspace,
    schemes: Sequence[str] = (),
    started: Callable[[MonthlyRun], None] | None = None,
    reason: str | None = None,
) -> dg.Definitions:
    @dg.resource
    def run(context: dg.InitResourceContext) -> Iterator[MonthlyRun]:
        store, tags = Store.of(workspace), context.run.tags if context.run else {}
        with store.locked(), (data := FirmData(workspace, store)).workers() as workers:
            store.restrict(data.firm.store.readable_by)
            plan = Plan(data, workers, tagged_months(tags), schemes, ONLY_CHANGED in tags, reason)
            monthly = MonthlyRun(data, workers, plan)
            if started:
                started(monthly)
            yield monthly

    firm = read_settings(firm_file(workspace), FirmSettings)
    refresh, schedules = refresh_job(workspace, firm.refresh)
    return dg.Definitions(
        assets=[market_data, scheme_data, figures, alerts, reports],
        jobs=[dg.define_asset_job(JOB, description="From the workspace's files to its reports."), refresh],
        schedules=[monthly_schedule(JOB, firm.schedule), *schedules],
        sensors=[file_sensor(JOB, workspace, firm.schedule)] if firm.schedule.watch_seconds else [],
        resources={"run": run, "io_manager": dg.mem_io_manager},
        # The steps share one lock and what it has read, and a step in a subprocess costs seconds.
        executor=dg.in_process_executor,
    )


@dg.definitions
def served() -> dg.Definitions:
    """What the web interface loads."""
    return definitions(Workspace.at(Path(os.environ[WORKSPACE_VARIABLE])))
