"""Starts the monthly job unattended: by the calendar, and when files change."""

import hashlib
import json
from contextlib import suppress
from datetime import date
from typing import Any

import dagster as dg

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end, month_ends
from fundline.pipelines.settings.firm import Schedule
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace

ONLY_CHANGED = "fundline/only_changed"
_ONE, _FIRST, _LAST = "dagster/partition", "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"


def run_tags(first: date, last: date, only_changed: bool = False) -> dict[str, str]:
    months = {_ONE: f"{first:%Y-%m}"} if first == last else {_FIRST: f"{first:%Y-%m}", _LAST: f"{last:%Y-%m}"}
    return months | ({ONLY_CHANGED: "true"} if only_changed else {})


def tagged_months(tags: Any) -> list[date]:
    keys = (tags[name] for name in ((_FIRST, _LAST) if _FIRST in tags else (_ONE, _ONE)))
    return month_ends(*(month_end(date.fromisoformat(f"{key}-01")) for key in keys))


def on_cron(key: str, **definition: Any) -> dg.ScheduleDefinition:
    try:
        return dg.ScheduleDefinition(**definition, default_status=dg.DefaultScheduleStatus.RUNNING)
    except dg.DagsterInvalidDefinitionError:
        remedy = 'Give minute, hour, day, month and weekday, as in "0 7 * * 1-5".'
        raise Refusal(Finding(f"{key} is not a cron schedule", remedy, "fundline.toml")) from None


def monthly_schedule(job: str, settings: Schedule) -> dg.ScheduleDefinition:
    def last_month(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        return dg.RunRequest(partition_key=f"{latest_complete_month(context.scheduled_execution_time):%Y-%m}")

    about = "Runs the latest complete month."
    return on_cron(
        "schedule.monthly",
        name="every_month",
        job_name=job,
        cron_schedule=settings.monthly,
        execution_fn=last_month,
        description=about,
    )


def file_sensor(job: str, workspace: Workspace, settings: Schedule) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=job, minimum_interval_seconds=settings.watch_seconds, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def changed_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Reruns the schemes and months that new or changed files affect."""
        (seen, acted_on), now = json.loads(context.cursor or "[null, null]"), _signature(workspace)
        context.update_cursor(json.dumps([now, now if now == seen else acted_on]))
        if now == acted_on:
            return dg.SkipReason("No file has changed.")
        if now != seen:
            return dg.SkipReason("Files have changed. Waiting one tick, in case they are still being copied.")
        if not (months := months_run(Store.of(workspace))):
            return dg.RunRequest(partition_key=f"{latest_complete_month():%Y-%m}")
        tags = run_tags(months[0], months[-1], only_changed=True)
        return dg.RunRequest(partition_key=tags.pop(_ONE, None), tags=tags)

    return changed_files


def _signature(workspace: Workspace) -> str:
    digest = hashlib.sha256()
    for path in workspace.input_files():
        with suppress(FileNotFoundError):
            stat = path.stat()
            digest.update(ascii((str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)).encode())
    return digest.hexdigest()
