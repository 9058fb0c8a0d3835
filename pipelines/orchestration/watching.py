"""The sensors that tell someone of what a job cannot report for itself, and that deliver the alerts which are waiting.

A *sensor* is a function that Dagster calls at regular intervals. Its *cursor* is a string that is saved between calls.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import dagster as dg
from filelock import Timeout

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.dispatch import open_alerts
from fundline.pipelines.alerting.failures import failure_of, is_failure_of, note_killed_jobs
from fundline.pipelines.monthly.lateness import note_months, note_stoppages
from fundline.pipelines.orchestration.killed_runs import fail_killed_runs
from fundline.pipelines.orchestration.scheduling import sensor_status, signature_of_files
from fundline.pipelines.settings.firm import Schedule
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

_MOST_SECONDS_BETWEEN_TICKS = 60
_CUT_SHORT = "Dagster could not start it, or it was stopped before it finished. Dagster's page for the run says why."


def alert_sensor(workspace: Workspace, settings: Schedule, prefix: str, switched_on: bool) -> dg.SensorDefinition:
    """The sensor named `send_alerts`. It starts no run."""
    seconds = min(settings.watch_seconds or _MOST_SECONDS_BETWEEN_TICKS, _MOST_SECONDS_BETWEEN_TICKS)

    @dg.sensor(name=f"{prefix}send_alerts", minimum_interval_seconds=seconds, default_status=sensor_status(switched_on))
    def send_alerts(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Looks for killed runs, overdue months and stale data, and sends every alert that is waiting."""
        try:
            with open_alerts(workspace, wait=False) as alerts:
                note_stoppages(workspace, alerts)
                sent = alerts.deliver_briefly()
        except Timeout:
            return dg.SkipReason("A run is sending alerts.")
        fail_killed_runs(context.instance, workspace)
        # The months come last, as reading the market data can be slow or fail. What is found goes at the next tick.
        files = signature_of_files(workspace) if settings.watch_seconds else None
        state = content_id(datetime.now(UTC).date(), Store.of(workspace).runs()[-1:], files)
        if state != context.cursor and note_months(workspace, wait=False):
            context.update_cursor(state)
        failures = [f"{failure.problem}." for failure in sent.failures]
        return dg.SkipReason(" ".join([f"Sent {sent.count:,}. Problems open: {len(alerts.problems):,}.", *failures]))

    return send_alerts


def failure_sensor(
    workspace: Workspace, jobs: Mapping[str, Any], prefix: str, switched_on: bool
) -> dg.SensorDefinition:
    """The sensor named `failed_runs`. `jobs` has each Dagster job under its name in alerts: run, refresh or track."""
    job_by_dagsters_name = {definition.name: job for job, definition in jobs.items()}

    @dg.run_failure_sensor(
        name=f"{prefix}failed_runs", monitored_jobs=list(jobs.values()), default_status=sensor_status(switched_on)
    )
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        """Tells of a run that failed outside Fundline's own code, as when Dagster could not start it."""
        if _reported_itself(context) or _has_been_run_since(context):
            return
        job = job_by_dagsters_name[context.dagster_run.job_name]
        with open_alerts(workspace) as alerts:
            note_killed_jobs(alerts)
            if not any(is_failure_of(job, problem) for problem in alerts.problems):
                alerts.add_problems([failure_of(job, _CUT_SHORT)])
            alerts.deliver_briefly()

    return failed_runs


def _reported_itself(context: dg.RunFailureSensorContext) -> bool:
    """Whether a step raised an error. A step reports its own errors, but not its being interrupted."""
    errors = [getattr(event.event_specific_data, "error", None) for event in context.get_step_failure_events()]
    return any(error is None or error.cls_name != dg.DagsterExecutionInterruptedError.__name__ for error in errors)


def _has_been_run_since(context: dg.RunFailureSensorContext) -> bool:
    """Whether a later run of the same job has finished, and so has said how things stand."""
    finished = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]
    same_job = dg.RunsFilter(job_name=context.dagster_run.job_name, statuses=finished)
    (latest,) = context.instance.get_run_records(same_job, limit=1)
    return latest.dagster_run.run_id != context.dagster_run.run_id
