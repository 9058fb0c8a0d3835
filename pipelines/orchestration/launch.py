"""Starts the graph: in this process, or behind Dagster's web interface."""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from datetime import date
from pathlib import Path

import dagster as dg

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.monthly.refresh_market import Refreshed
from fundline.pipelines.monthly.run import MonthlyRun
from fundline.pipelines.orchestration import definitions as graph
from fundline.pipelines.orchestration import event_log
from fundline.pipelines.orchestration.assets import alerts, figures, market_data, scheme_data
from fundline.pipelines.orchestration.refreshing import refresh_job
from fundline.pipelines.orchestration.scheduling import run_tags
from fundline.pipelines.settings.firm import Refresh
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import replacing, write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

LOOPBACK = "127.0.0.1"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_INSTANCE = b"""\
telemetry:
  enabled: false
nux:
  enabled: false
# Runs start at once, so that the web interface needs no daemon.
run_coordinator:
  module: dagster.core.run_coordinator
  class: DefaultRunCoordinator
# What a step prints is not kept.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(_home(workspace)))


def _home(workspace: Workspace) -> Path:
    """The workspace's own, whatever DAGSTER_HOME said: telemetry is off only where that points."""
    store = Store.of(workspace)
    home = store.root / "dagster"
    os.environ.update(DAGSTER_HOME=str(home), DAGSTER_DISABLE_TELEMETRY="1")
    # Two processes must not create its databases at once.
    with store.locked():
        if not home.exists():
            with replacing(home, store.scratch) as draft:  # Dagster cannot open databases that are half made
                _set_up(draft)
        elif event_log.is_set_up(home):
            write_whole(home / "dagster.yaml", _INSTANCE)
        else:
            _set_up(home)
    return home


def _set_up(home: Path) -> None:
    write_whole(home / "dagster.yaml", _INSTANCE)
    with dg.DagsterInstance.from_config(str(home)) as instance:
        instance.get_runs_count()
        instance.all_asset_keys()


def run_months(
    workspace: Workspace,
    first: date,
    last: date,
    schemes: list[str],
    reports: bool,
    only_changed: bool = False,
    reason: str | None = None,
) -> MonthlyRun:
    """One Dagster run over the whole range of partitions."""
    started: list[MonthlyRun] = []
    home = _home(workspace)
    job = graph.definitions(workspace, schemes, started.append, reason).resolve_job_def(graph.JOB)
    with event_log.recording(home) as (instance, run_id):
        job.execute_in_process(
            run_config=_QUIET,
            instance=instance,
            run_id=run_id,
            asset_selection=None if reports else [market_data.key, scheme_data.key, figures.key, alerts.key],
            tags=run_tags(first, last, only_changed),
        )
    return started[0]


def refresh_market(workspace: Workspace) -> Refreshed:
    results: list[Refreshed] = []
    job, _ = refresh_job(workspace, Refresh(), results.append)
    with (
        event_log.recording(_home(workspace)) as (instance, run_id),
        suppress(dg.Failure),
    ):  # the results say what failed
        job.execute_in_process(run_config=_QUIET, instance=instance, run_id=run_id)
    return results[0]


def serve(workspace: Workspace, port: int, daemon: bool) -> int:
    """Until interrupted."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise Refusal(Finding(f"port {port} is not free", "Choose another with --port.")) from None
    graph.definitions(workspace)  # so that a fault in the settings is told plainly
    open_instance(workspace).dispose()
    os.environ[graph.WORKSPACE_VARIABLE] = str(workspace.root)
    say(f"Dagster is starting at http://{LOOPBACK}:{port}. Stop it with Ctrl+C.")
    options = {
        "--host": LOOPBACK,
        "--port": str(port),
        "--module-name": graph.__name__,
        "--attribute": "served",
        "--working-directory": os.environ["DAGSTER_HOME"],
    }
    command = [
        sys.executable,
        "-P",
        "-Wignore",  # Dagster would advise a tool that is for developing projects
        "-m",
        *(("dagster", "dev") if daemon else ("dagster_webserver",)),
        *(word for pair in options.items() for word in pair),
    ]
    os.chdir(os.environ["DAGSTER_HOME"])  # Dagster reads any .env in its folder
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that a signal to stop reaches the server itself
    return subprocess.call(command)
