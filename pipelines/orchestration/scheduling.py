"""What the schedules and sensors share: a run's months, cron's times, and the signature of a workspace's files.

Dagster, the tool that runs the job, calls each month a *partition*, with a key such as "2024-12". It tells a run which
months to cover through the run's *tags*, which are pairs of strings.
"""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import dagster as dg

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end, month_ends
from fundline.pipelines.orchestration.partitions import partition_key
from fundline.pipelines.workspace.paths import Workspace

ONLY_CHANGED_TAG = "fundline/only_changed"
_SINGLE_MONTH_TAG = "dagster/partition"
_FIRST_MONTH_TAG = "dagster/asset_partition_range_start"
_LAST_MONTH_TAG = "dagster/asset_partition_range_end"


def run_tags(first: date, last: date, only_changed: bool = False) -> dict[str, str]:
    """The tags of a run over the months from `first` to `last`."""
    if first == last:
        tags = {_SINGLE_MONTH_TAG: partition_key(first)}
    else:
        tags = {_FIRST_MONTH_TAG: partition_key(first), _LAST_MONTH_TAG: partition_key(last)}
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


def signature_of_files(workspace: Workspace) -> str:
    """A hash of every input file's name, size and times. No file is read, so it is cheap enough for every tick."""
    signature = hashlib.sha256()
    for path in workspace.input_files():
        with suppress(FileNotFoundError):
            stat = path.stat()
            signature.update(ascii((str(path), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)).encode())
    return signature.hexdigest()


def _month_of_partition(key: str) -> date:
    return month_end(date.fromisoformat(f"{key}-01"))
