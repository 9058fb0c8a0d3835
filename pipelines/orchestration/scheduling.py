"""Starts the monthly job unattended: on a schedule, and from a sensor that notices when files change.

Both are run by Dagster, the tool that runs the job. A *sensor* is a function that Dagster calls at regular intervals,
known as *ticks*. Dagster calls each month a *partition*, with a key such as "2024-12". It tells a run which months to
cover through the run's *tags*, which are pairs of strings, so the tags are written and read here too.
"""

import hashlib
import json
from collections.abc import Mapping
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

ONLY_CHANGED_TAG = "fundline/only_changed"
_SINGLE_MONTH_TAG = "dagster/partition"
_FIRST_MONTH_TAG = "dagster/asset_partition_range_start"
_LAST_MONTH_TAG = "dagster/asset_partition_range_end"


def run_tags(first: date, last: date, only_changed: bool = False) -> dict[str, str]:
    """The tags of a run over the months from `first` to `last`."""
    if first == last:
        tags = {_SINGLE_MONTH_TAG: _partition_key(first)}
    else:
        tags = {_FIRST_MONTH_TAG: _partition_key(first), _LAST_MONTH_TAG: _partition_key(last)}
    if only_changed:
        tags[ONLY_CHANGED_TAG] = "true"
    return tags


def run_request(first: date, last: date, only_changed: bool = False) -> dg.RunRequest:
    """What a schedule or a sensor returns to ask for a run over the months from `first` to `last`."""
    tags = run_tags(first, last, only_changed)
    single_month = tags.pop(_SINGLE_MONTH_TAG, None)  # Dagster takes a single month as an argument, not as a tag
    return dg.RunRequest(partition_key=single_month, tags=tags)


def tagged_months(tags: Mapping[str, str]) -> list[date]:
    """The month ends that a run's tags ask for."""
    if _FIRST_MONTH_TAG in tags:
        return month_ends(_month_of_partition(tags[_FIRST_MONTH_TAG]), _month_of_partition(tags[_LAST_MONTH_TAG]))
    return [_month_of_partition(tags[_SINGLE_MONTH_TAG])]


def cron_schedule(setting: str, cron: str, switched_on: bool = True, **definition: Any) -> dg.ScheduleDefinition:
    """A schedule whose times are given by `cron`, as in "0 7 * * 1-5" for 7:00 on weekdays.

    `setting` is the key in fundline.toml that `cron` came from, and is named in the error if `cron` is not valid.
    """
    status = dg.DefaultScheduleStatus.RUNNING if switched_on else dg.DefaultScheduleStatus.STOPPED
    try:
        return dg.ScheduleDefinition(cron_schedule=cron, default_status=status, **definition)
    except dg.DagsterInvalidDefinitionError:
        remedy = 'Give minute, hour, day, month and weekday, as in "0 7 * * 1-5".'
        raise Refusal(Finding(f"{setting} is not a cron schedule", remedy, "fundline.toml")) from None


def sensor_status(switched_on: bool) -> dg.DefaultSensorStatus:
    """Whether a sensor is on, until a user starts or stops it."""
    return dg.DefaultSensorStatus.RUNNING if switched_on else dg.DefaultSensorStatus.STOPPED


def monthly_schedule(job_name: str, settings: Schedule) -> dg.ScheduleDefinition:
    """The schedule named `every_month`, which runs the latest month that has ended."""

    def last_month(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        month = latest_complete_month(context.scheduled_execution_time)
        return dg.RunRequest(partition_key=_partition_key(month))

    return cron_schedule(
        setting="schedule.monthly",
        cron=settings.monthly,
        name="every_month",
        job_name=job_name,
        execution_fn=last_month,
        description="Runs the latest complete month.",
    )


def file_sensor(job_name: str, workspace: Workspace, settings: Schedule) -> dg.SensorDefinition:
    """The sensor named `changed_files`, which asks for a run once the input files have changed and then stood still.

    The files' *signature* is a hash of their names, sizes and times. The sensor's *cursor*, a string that Dagster saves
    between ticks, holds two signatures: the one at the last tick, and the one when the sensor last asked for a run.
    """

    @dg.sensor(
        job_name=job_name,
        minimum_interval_seconds=settings.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def changed_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Reruns the schemes and months that new or changed files affect."""
        last_tick_signature, last_run_signature = json.loads(context.cursor or "[null, null]")
        signature = signature_of_files(workspace)
        has_stood_still = signature == last_tick_signature
        # Once the files have stood still, either a run is asked for below or one has been already.
        new_run_signature = signature if has_stood_still else last_run_signature
        context.update_cursor(json.dumps([signature, new_run_signature]))
        if signature == last_run_signature:
            return dg.SkipReason("No file has changed.")
        if not has_stood_still:
            return dg.SkipReason("Files have changed. Waiting one tick, in case they are still being copied.")
        return _request_for_changed_files(workspace)

    return changed_files


def _request_for_changed_files(workspace: Workspace) -> dg.RunRequest:
    """Asks to rerun what has changed in the months already run or, if there are none, to run the latest month."""
    months = months_run(Store.of(workspace))
    if not months:
        return dg.RunRequest(partition_key=_partition_key(latest_complete_month()))
    tags = run_tags(months[0], months[-1], only_changed=True)
    single_month = tags.pop(_SINGLE_MONTH_TAG, None)  # Dagster takes a single month as an argument, not as a tag
    return dg.RunRequest(partition_key=single_month, tags=tags)


def signature_of_files(workspace: Workspace) -> str:
    """A hash of every input file's name, size and times. No file is read, so it is cheap enough for every tick."""
    signature = hashlib.sha256()
    for path in workspace.input_files():
        with suppress(FileNotFoundError):
            stat = path.stat()
            signature.update(ascii((str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)).encode())
    return signature.hexdigest()


def _partition_key(month: date) -> str:
    return f"{month:%Y-%m}"


def _month_of_partition(partition_key: str) -> date:
    return month_end(date.fromisoformat(f"{partition_key}-01"))
