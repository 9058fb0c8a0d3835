"""Gathers what Dagster does unattended: the jobs that refresh and track, the schedules, and the sensors."""

from datetime import date
from typing import Any

import dagster as dg

from fundline.pipelines.orchestration.refreshing import refresh_job, refresh_schedules, track_job
from fundline.pipelines.orchestration.starting import Starter
from fundline.pipelines.orchestration.watching import alert_sensor, failure_sensor
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.paths import Workspace


def automation(
    workspace: Workspace,
    firm: FirmSettings,
    *,
    monthly_job: Any,
    first_month: date,
    prefix: str = "",
    switched_on: bool = True,
) -> dg.Definitions:
    """The definitions to merge with those of the monthly job, whose partitions start at `first_month`.

    `prefix` goes before every name. Unless `switched_on`, each schedule and sensor is stopped until a user starts it.
    """
    refresh = refresh_job(workspace, then_track=True, prefix=prefix)
    track = track_job(workspace, prefix)
    starter = Starter(workspace, firm.schedule, monthly_job.name, first_month, prefix, switched_on)
    jobs = {"run": monthly_job, "refresh": refresh, "track": track}
    return dg.Definitions(
        jobs=[refresh, track],
        schedules=[starter.schedule(), *refresh_schedules(refresh, firm.refresh, switched_on)],
        sensors=[
            *starter.sensors(),
            alert_sensor(workspace, firm.schedule, prefix, switched_on),
            failure_sensor(workspace, jobs, prefix, switched_on),
        ],
    )
