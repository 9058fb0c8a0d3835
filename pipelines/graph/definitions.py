"""The Dagster definitions for a workspace."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import dagster as dg

from fundline.pipelines.graph.assets import figures, market_data, reports, scheme_data
from fundline.pipelines.graph.refreshing import refresh_job
from fundline.pipelines.monthly import MonthlyRun
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace

JOB = "monthly"
WORKSPACE_VARIABLE = "FUNDLINE_WORKSPACE"


def definitions(
    workspace: Workspace, schemes: Sequence[str] = (), started: Callable[[MonthlyRun], None] | None = None
) -> dg.Definitions:
    @dg.resource
    def run() -> Iterator[MonthlyRun]:
        store = Store.of(workspace)
        with store.locked():
            monthly = MonthlyRun(workspace, store, schemes)
            if started:
                started(monthly)
            yield monthly

    refresh, schedules = refresh_job(workspace)
    return dg.Definitions(
        assets=[market_data, scheme_data, figures, reports],
        jobs=[dg.define_asset_job(JOB, description="From the workspace's files to its reports."), refresh],
        schedules=schedules,
        resources={"run": run, "io_manager": dg.mem_io_manager},
        # The steps share one lock and what it has read, and a step in a subprocess costs seconds.
        executor=dg.in_process_executor,
    )


@dg.definitions
def served() -> dg.Definitions:
    """What the web interface loads."""
    return definitions(Workspace.at(Path(os.environ[WORKSPACE_VARIABLE])))
