"""Starts Dagster for the command line: either one run in this process, or the web interface.

Dagster is the tool that runs the monthly job, whose steps it calls assets. It keeps its history of runs in a folder
that it calls its *home*. Each workspace (a firm's folder) has its own home, store/dagster.
"""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import dagster as dg

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.monthly.refresh_market import RefreshResult
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.orchestration.assets import monthly_assets
from fundline.pipelines.orchestration.definitions import (
    JOB,
    SCHEDULES_VARIABLE,
    WORKSPACE_VARIABLE,
    definitions,
    monthly_job,
)
from fundline.pipelines.orchestration.failing import IncompleteRun
from fundline.pipelines.orchestration.killed_runs import fail_killed_runs
from fundline.pipelines.orchestration.monthly_run import RunOptions
from fundline.pipelines.orchestration.refreshing import refresh_job
from fundline.pipelines.orchestration.scheduling import run_tags
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import replacing, write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.plain_path import plain_path
from fundline.pipelines.workspace.progress import say

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_LOOPBACK = "127.0.0.1"
_NO_CONSOLE_LOG = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_DAGSTER_YAML = b"""\
telemetry:
  enabled: false
nux:
  enabled: false
# Runs start at once, and take turns by the store's lock.
run_coordinator:
  module: dagster.core.run_coordinator
  class: DefaultRunCoordinator
# What a step prints is not kept.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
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
    unattended: bool = False,
) -> RunResult:
    """Runs the monthly job from month `first` to month `last` as one Dagster run. Empty `schemes` means all of them.

    With `only_changed`, the run is limited to months that have already been run and whose inputs have changed. A
    `reason` makes the run a restatement, which may change months that are signed off. An `unattended` run withdraws
    no figures.
    """
    results: list[RunResult] = []  # the job adds its one result when it finishes
    options = RunOptions(schemes, reason, unattended, on_finish=results.append)
    # The partitions start at the month asked for, so that a month before any extract gets the run's own explanation.
    assets = monthly_assets(workspace, first, options)
    selection: dg.AssetSelection = dg.AssetSelection.assets(assets)
    if not reports:
        selection -= dg.AssetSelection.assets("reports")
    job = dg.Definitions(assets=[assets], jobs=[monthly_job(selection)]).resolve_job_def(JOB)
    with suppress(IncompleteRun):  # the result says what was held back
        _execute(workspace, job, run_tags(first, last, only_changed))
    return results[0]


def refresh_market(workspace: Workspace) -> RefreshResult:
    """Downloads the firm's sources of market data, as one Dagster run."""
    results: list[RefreshResult] = []  # the job adds its one result when it finishes
    job = refresh_job(workspace, on_finish=results.append)
    with suppress(dg.Failure):  # the job fails if any download does, but the result already says which
        _execute(workspace, job)
    return results[0]


def _execute(workspace: Workspace, job: dg.JobDefinition, tags: dict[str, str] | None = None) -> None:
    """Runs a job in this process, recording it in the workspace's history. Raises whatever made it fail."""
    try:
        with open_instance(workspace) as instance:
            job.execute_in_process(run_config=_NO_CONSOLE_LOG, instance=instance, tags=tags)
    except dg.DagsterExecutionInterruptedError:  # Dagster's own exception for Ctrl-C
        raise KeyboardInterrupt from None


def serve(workspace: Workspace, port: int, daemon: bool) -> int:
    """Serves Dagster's web interface on this machine until interrupted, and returns the exit status.

    Dagster's daemon, which starts backfills, runs in either case. With `daemon`, the schedules and sensors are on too.
    """
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError:
        raise Refusal(Finding(f"port {port} is not free", "Choose another with --port.")) from None
    definitions(workspace)  # raises any error in the settings here, where it is shown plainly, and not in the server
    home = _prepare_home(workspace)
    with dg.DagsterInstance.from_config(str(home)) as instance:
        fail_killed_runs(instance, workspace)
    locations_file = _write_code_locations(workspace, home)

    with _claim_daemon(home) as is_only_server:
        if daemon and not is_only_server:
            problem = "another `fundline ui` is running Dagster's daemon for this workspace"
            raise Refusal(Finding(problem, "Stop that one first, since a workspace can have only one daemon."))
        os.environ[WORKSPACE_VARIABLE] = str(workspace.root)
        # A second web interface must show the schedules as the first has them, since the first one's daemon runs them.
        os.environ[SCHEDULES_VARIABLE] = "on" if daemon or not is_only_server else "off"
        say(f"Dagster is starting at http://{_LOOPBACK}:{port}. Stop it with Ctrl+C.")
        if not is_only_server:
            say("Backfills will run only while the workspace's other `fundline ui` is up, since that has the daemon.")
        elif not daemon:
            say("Runs and backfills start when you ask for them. To switch on the schedules and sensors, use --daemon.")
        server = ["dagster", "dev"] if is_only_server else ["dagster_webserver"]
        options = ["--host", _LOOPBACK, "--port", str(port), "--workspace", str(locations_file)]
        return _become_server(home, [*server, *options])


@contextmanager
def _claim_daemon(home: Path) -> Iterator[bool]:
    """Takes the lock that allows a workspace just one daemon, and says whether it was free.

    Two daemons would each undo the other's record of the schedules. The lock passes to the server, if that replaces
    this process.
    """
    with (home / "daemon.lock").open("a") as file:
        try:
            if sys.platform == "win32":
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                os.set_inheritable(file.fileno(), True)
            was_free = True
        except (BlockingIOError, PermissionError):
            was_free = False
        yield was_free


def _become_server(home: Path, module_and_arguments: list[str]) -> int:
    # -P keeps the current folder off the import path. -Wignore hides Dagster's advice to use its tool for developers.
    command = [sys.executable, "-P", "-Wignore", "-m", *module_and_arguments]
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
    with store.locked():  # two processes must not create Dagster's databases at once
        reachable = Store(plain_path(store.root))  # the same store, by a path that Dagster can put in a URL
        home = reachable.root / "dagster"
        os.environ.update(DAGSTER_HOME=str(home), DAGSTER_DISABLE_TELEMETRY="1")
        if not home.exists():
            with replacing(home, reachable.scratch) as draft:  # Dagster cannot open databases that are half made
                _set_up_home(draft)
        elif (home / "history").is_dir():
            write_whole(home / "dagster.yaml", _DAGSTER_YAML)
        else:
            _set_up_home(home)
    return home


def _set_up_home(home: Path) -> None:
    """Writes Dagster's settings, and has it create its databases, which it does when they are first queried."""
    write_whole(home / "dagster.yaml", _DAGSTER_YAML)
    with dg.DagsterInstance.from_config(str(home)) as instance:
        instance.get_run_records(limit=1)
        instance.get_asset_keys()


def _write_code_locations(workspace: Workspace, home: Path) -> Path:
    """Writes the file that tells the web interface what to load, and returns its path."""
    path = home / "workspace.yaml"
    content = json.dumps({"load_from": [{"python_module": _CODE_LOCATION}]})  # JSON is also YAML
    with Store.of(workspace).locked():
        write_whole(path, content.encode())
    return path
