"""Starts the monthly job unattended, once there is something for it to do.

    every_month     This schedule *asks for* the months that have ended, and runs those whose market data has arrived.
    month_is_due    This sensor runs a month that has been asked for, as soon as its data arrives.
    changed_files   This sensor runs again the months already run, when their files change.

Only the schedule asks for new months, so stopping it stops them. A *sensor* is a function that Dagster calls at regular
intervals, known as *ticks*. Its *cursor* is a string that Dagster saves between them.
"""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import Timeout

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.failures import is_failure_of, reporting_failures
from fundline.pipelines.alerting.problems import alerts_folder, open_problems, read_json
from fundline.pipelines.monthly.timetable import Timetable, read_timetable
from fundline.pipelines.orchestration.scheduling import cron_schedule, run_request, sensor_status, signature_of_files
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.firm import Schedule
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace

_Answer = list[dg.RunRequest] | dg.SkipReason
_BUSY = "Another run is in progress."
_STILL_COPYING = "Files have changed. Waiting one tick, in case they are still being copied."
_SECONDS_TO_START = 900  # a run that has left no trace after this long is asked for again
_A_DAILY_TICK = timedelta(hours=25)


@dataclass(frozen=True)
class Starter:
    """Builds the schedule and the sensors that start one workspace's monthly job."""

    workspace: Workspace
    settings: Schedule
    job_name: str
    first_month: date  # Dagster refuses a run of any earlier month
    prefix: str
    switched_on: bool

    def schedule(self) -> dg.ScheduleDefinition:
        def every_month(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
            with reporting_failures(self.workspace, "run"):
                answer = self._ask_for_months(context.scheduled_execution_time.astimezone(UTC))
            yield from answer if isinstance(answer, list) else [answer]  # a schedule cannot return a list

        return cron_schedule(
            setting="schedule.monthly",
            cron=self.settings.monthly,
            switched_on=self.switched_on,
            name=f"{self.prefix}every_month",
            job_name=self.job_name,
            execution_fn=every_month,
            description="Asks for the months that have ended. Each is run once its market data has arrived.",
        )

    def sensors(self) -> list[dg.SensorDefinition]:
        """The sensors, of which there are none if the firm has turned off the watching of files."""
        if not self.settings.watch_seconds:
            return []
        options: dict[str, Any] = {
            "job_name": self.job_name,
            "minimum_interval_seconds": self.settings.watch_seconds,
            "default_status": sensor_status(self.switched_on),
        }

        @dg.sensor(name=f"{self.prefix}changed_files", **options)
        def changed_files(context: dg.SensorEvaluationContext) -> _Answer:
            """Reruns the schemes and months that new or changed files affect."""
            with reporting_failures(self.workspace, "run"):
                return self._run_changed_files(context)

        @dg.sensor(name=f"{self.prefix}month_is_due", **options)
        def month_is_due(context: dg.SensorEvaluationContext) -> _Answer:
            """Runs each month that every_month has asked for, as soon as its market data has arrived."""
            with reporting_failures(self.workspace, "run"):
                return self._run_due_months(context)

        return [changed_files, month_is_due]

    def _ask_for_months(self, moment: datetime) -> _Answer:
        """Notes that the months which had ended by `moment` are wanted, and starts those that are ready."""
        month = latest_complete_month(moment)
        self._save("asked", {"month": str(month), "at": moment.isoformat()})
        # Without sensors, nothing else would try this month again, so the schedule waits for its turn.
        timetable = self._timetable(moment.date(), wait=not self.settings.watch_seconds)
        if timetable is None:
            return dg.SkipReason(f"{_BUSY} The sensor month_is_due will follow it.")
        if self.settings.watch_seconds:
            return self._request_once(timetable.runs(), timetable)
        stretches = timetable.runs()
        if not stretches and month in months_run(Store.of(self.workspace)):
            stretches = [(month, month)]  # no sensor will notice if its files have changed
        return self._request(stretches, timetable)

    def _run_changed_files(self, context: dg.SensorEvaluationContext) -> _Answer:
        """Asks for a run once the files have changed and then stood still, or a run has failed.

        The cursor holds the files' signature at the last tick and at the last request, and the failures last retried.
        """
        last_tick_signature, last_run_signature, *failures_retried = json.loads(context.cursor or "[null, null]")
        signature = signature_of_files(self.workspace)
        failures = self._open_failures()
        context.update_cursor(json.dumps([signature, last_run_signature, *failures_retried]))
        if signature == last_run_signature and set(failures) <= set(failures_retried):
            return dg.SkipReason("No file has changed.")
        if signature != last_tick_signature:
            return dg.SkipReason(_STILL_COPYING)

        months = [month for month in months_run(Store.of(self.workspace)) if month >= self.first_month]
        if months:
            answer: _Answer = [run_request(months[0], months[-1], only_changed=True)]
        else:  # the workspace is new, so its first month is run without being asked for
            timetable = self._timetable()
            if timetable is None:
                return dg.SkipReason(_BUSY)
            answer = self._request_once(timetable.runs(), timetable)
        context.update_cursor(json.dumps([signature, signature, *failures]))
        return answer

    def _run_due_months(self, context: dg.SensorEvaluationContext) -> _Answer:
        """Reads the timetable after any change. The cursor holds the state at the last tick and the last reading."""
        asked_for = self._month_asked_for()
        if asked_for is None:
            return dg.SkipReason("The schedule every_month has not asked for a month.")
        last_tick_state, last_read_state = json.loads(context.cursor or "[null, null]")
        runs = Store.of(self.workspace).runs()[-1:]
        state = content_id(self._circumstances(), asked_for, runs)
        context.update_cursor(json.dumps([state, last_read_state]))
        if state == last_read_state:
            return dg.SkipReason("Nothing has arrived.")
        if state != last_tick_state:
            return dg.SkipReason(_STILL_COPYING)
        timetable = self._timetable()
        if timetable is None:
            return dg.SkipReason(_BUSY)
        stretches = timetable.runs(up_to=asked_for)
        if not stretches or self._open_failures():  # otherwise it looks again, in case the run never starts
            context.update_cursor(json.dumps([state, state]))
        return self._request_once(stretches, timetable)

    def _month_asked_for(self) -> date | None:
        """The last month that the schedule asked for. A daily schedule that has missed a tick has been stopped."""
        asked = read_json(self._path("asked"), None)
        if asked is None:
            return None
        is_daily = self.settings.monthly.split()[2:] == ["*", "*", "*"]
        if is_daily and datetime.now(UTC) - datetime.fromisoformat(asked["at"]) > _A_DAILY_TICK:
            return None
        return date.fromisoformat(asked["month"])

    def _timetable(self, today: date | None = None, wait: bool = False) -> Timetable | None:
        """The timetable, or None if a run has the store's lock."""
        store = Store.of(self.workspace)
        try:
            with store.locked(wait):
                return read_timetable(FirmData(self.workspace, store), today)
        except Timeout:
            return None

    def _request_once(self, stretches: list[tuple[date, date]], timetable: Timetable) -> _Answer:
        """Asks for the runs, except those asked for in the same circumstances that have failed or may yet start."""
        requested = read_json(self._path("requested"), {})  # by last month: the circumstances, and the time
        circumstances = self._circumstances()
        fresh = []
        for first, last in stretches:
            earlier_circumstances, requested_at = requested.get(str(last), (None, 0))
            was_lost = time.time() - requested_at > _SECONDS_TO_START and not self._open_failures()
            if earlier_circumstances != circumstances or was_lost:
                fresh.append((first, last))
        if stretches and not fresh:
            return dg.SkipReason("The months that are due have been started already.")
        return self._request(fresh, timetable)

    def _request(self, stretches: list[tuple[date, date]], timetable: Timetable) -> _Answer:
        stretches = [(max(first, self.first_month), last) for first, last in stretches if last >= self.first_month]
        if stretches:
            requested = read_json(self._path("requested"), {})
            note = (self._circumstances(), time.time())
            self._save("requested", requested | {str(last): note for _, last in stretches})
            return [run_request(first, last) for first, last in stretches]
        for month in timetable.months:
            if month.waiting_for:
                return dg.SkipReason(f"{month.date:%Y-%m} is waiting for {', '.join(month.waiting_for)}.")
        return dg.SkipReason("No month is due.")

    def _circumstances(self) -> str:
        """A hash of what makes a run worth asking for again: other files, another day, or a new failure."""
        return content_id(signature_of_files(self.workspace), datetime.now(UTC).date(), self._open_failures())

    def _open_failures(self) -> list[str]:
        """Today's date with the id of each failed run's problem. A run that fails again in the same way adds none."""
        problems = open_problems(Store.of(self.workspace))
        return [f"{datetime.now(UTC).date()} {problem.id}" for problem in problems if is_failure_of("run", problem)]

    def _path(self, name: str) -> Path:
        return alerts_folder(Store.of(self.workspace)) / f"{name}.json"

    def _save(self, name: str, content: object) -> None:
        Store.of(self.workspace).root.mkdir(mode=0o700, exist_ok=True)
        path = self._path(name)
        write_whole(path, json.dumps(content).encode(), scratch=path.parent)
