"""Starts Dagster for the command line: either one run in this process, or the web interface.

Dagster is the tool that runs the monthly job, whose steps it calls assets. It keeps its history of runs in a folder
that it calls its *home*. Each workspace (a firm's folder) has its own home, store/dagster.
"""

import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from datetime import date
from pathlib import Path

import dagster as dg

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.monthly.refresh_market import RefreshResult
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.orchestration import event_log
from fundline.pipelines.orchestration.assets import alerts, figures, market_data, scheme_data
from fundline.pipelines.orchestration.definitions import JOB, WORKSPACE_VARIABLE, definitions
from fundline.pipelines.orchestration.refreshing import refresh_job
from fundline.pipelines.orchestration.run_resource import RunResource
from fundline.pipelines.orchestration.scheduling import run_tags
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import replacing, write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

_LOOPBACK = "127.0.0.1"
_NO_CONSOLE_LOG = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_DAGSTER_YAML = b"""\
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

# This tells the web interface where to find the jobs and schedules. Dagster remembers whether each schedule and sensor
# is on or off under the `location_name`. That name matches no module, but it must stay as existing workspaces have it:
# under any other name, a schedule that a user has stopped would start again.
_CODE_LOCATION = {
    "module_name": definitions.__module__,
    "attribute": "served",
    "location_name": "fundline.pipelines.graph.definitions:served",
}


def run_months(
    workspace: Workspace,
    first: date,
    last: date,
    schemes: list[str],
    reports: bool,
    only_changed: bool = False,
    reason: str | None = None,
) -> RunResult:
    """Runs the monthly job from month `first` to month `last` as one Dagster run. Empty `schemes` means all of them.

    With `only_changed`, the run is limited to months that have already been run and whose inputs have changed. A
    `reason` makes the run a restatement, which may change months that are signed off.
    """
    home = _prepare_home(workspace)
    started: list[RunResource] = []  # when the run starts, it adds the object in which it will leave its results
    job = definitions(workspace, schemes, on_start=started.append, restatement_reason=reason).resolve_job_def(JOB)
    all_but_reports = [market_data.key, scheme_data.key, figures.key, alerts.key]
    with event_log.instance_for_one_run(home) as (instance, run_id):
        job.execute_in_process(
            run_config=_NO_CONSOLE_LOG,
            instance=instance,
            run_id=run_id,
            asset_selection=None if reports else all_but_reports,
            tags=run_tags(first, last, only_changed),
        )
    return started[0].result()


def refresh_market(workspace: Workspace) -> RefreshResult:
    """Downloads the firm's sources of market data, as one Dagster run."""
    results: list[RefreshResult] = []  # the job adds its one result when it finishes
    job = refresh_job(workspace, on_finish=results.append)
    home = _prepare_home(workspace)
    # The job fails if any download does, but the result already says which.
    with event_log.instance_for_one_run(home) as (instance, run_id), suppress(dg.Failure):
        job.execute_in_process(run_config=_NO_CONSOLE_LOG, instance=instance, run_id=run_id)
    return results[0]


def serve(workspace: Workspace, port: int, daemon: bool) -> int:
    """Serves Dagster's web interface on this machine until interrupted, and returns the exit status.

    With `daemon`, the schedules and the sensor run too.
    """
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError:
        raise Refusal(Finding(f"port {port} is not free", "Choose another with --port.")) from None
    definitions(workspace)  # raises any error in the settings here, where it is shown plainly, and not in the server
    home = _prepare_home(workspace)
    dg.DagsterInstance.from_config(str(home)).dispose()
    locations_file = _write_code_locations(workspace, home)
    os.environ[WORKSPACE_VARIABLE] = str(workspace.root)

    say(f"Dagster is starting at http://{_LOOPBACK}:{port}. Stop it with Ctrl+C.")
    # -P keeps the current folder off the import path. -Wignore hides Dagster's advice to use its tool for developers.
    python = [sys.executable, "-P", "-Wignore"]
    server = ["-m", "dagster", "dev"] if daemon else ["-m", "dagster_webserver"]
    command = [*python, *server, "--host", _LOOPBACK, "--port", str(port), "--workspace", str(locations_file)]
    os.chdir(home)  # Dagster reads any .env file in the folder where it starts, and must not pick up the user's
    if os.name == "posix":
        os.execv(sys.executable, command)  # the server replaces this process, so a signal to stop reaches it
    return subprocess.call(command)


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    """Opens a workspace's record of runs in Dagster's ordinary way."""
    return dg.DagsterInstance.from_config(str(_prepare_home(workspace)))


def _prepare_home(workspace: Workspace) -> Path:
    """Returns the workspace's Dagster home, having set it up if need be, and points DAGSTER_HOME at it.

    Any other DAGSTER_HOME is overridden, because telemetry is off only if the settings found there say so.
    """
    store = Store.of(workspace)
    home = store.root / "dagster"
    os.environ.update(DAGSTER_HOME=str(home), DAGSTER_DISABLE_TELEMETRY="1")
    with store.locked():  # two processes must not create Dagster's databases at once
        if not home.exists():
            with replacing(home, store.scratch) as draft:  # Dagster cannot open databases that are half made
                _set_up_home(draft)
        elif event_log.is_set_up(home):
            write_whole(home / "dagster.yaml", _DAGSTER_YAML)
        else:
            _set_up_home(home)
    return home


def _set_up_home(home: Path) -> None:
    """Writes Dagster's settings, and has it create its databases, which it does when they are first queried."""
    write_whole(home / "dagster.yaml", _DAGSTER_YAML)
    with dg.DagsterInstance.from_config(str(home)) as instance:
        instance.get_runs_count()
        instance.all_asset_keys()


def _write_code_locations(workspace: Workspace, home: Path) -> Path:
    """Writes the file that tells the web interface what to load, and returns its path."""
    path = home / "workspace.yaml"
    content = json.dumps({"load_from": [{"python_module": _CODE_LOCATION}]})  # JSON is also YAML
    with Store.of(workspace).locked():
        write_whole(path, content.encode())
    return path
