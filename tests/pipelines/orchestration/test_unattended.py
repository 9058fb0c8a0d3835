"""The schedule, the sensor, and workers on this machine and in a cluster."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import closing
from datetime import UTC, datetime
from importlib import import_module
from unittest.mock import Mock

import dagster as dg
import psutil
import pytest
from dagster._core.workspace.load import location_origins_from_yaml_paths
from distributed import Client, LocalCluster

from fundline.pipelines.orchestration.definitions import WORKSPACE_VARIABLE, definitions
from fundline.pipelines.orchestration.launch import open_instance
from fundline.pipelines.workspace.paths import Workspace
from support.derivations import searchable
from support.workspaces import COMMAND, SCHEME, START, Firm, edit


def until(happened, seconds=180):
    """Waits for `happened` to return something true, and returns that."""
    for _ in range(seconds * 20):
        if found := happened():
            return found
        time.sleep(0.05)
    pytest.fail("it did not happen")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def test_the_schedule_asks_for_the_latest_complete_month(firm):
    firm.add_to_firm('[schedule]\nmonthly = "30 5 2 * *"\n')
    graph = definitions(Workspace.at(firm.root))
    schedule = graph.resolve_schedule_def("every_month")
    tick = dg.build_schedule_context(
        scheduled_execution_time=datetime(2022, 1, 2, 5, 30, tzinfo=UTC), repository_def=graph.get_repository_def()
    )
    [request] = schedule.evaluate_tick(tick).run_requests
    assert (schedule.cron_schedule, request.partition_key) == ("30 5 2 * *", "2021-12")
    edit(firm.root / "fundline.toml", "30 5", "30 55")
    assert "schedule.monthly is not a cron schedule" in firm("ui", "--daemon", "--port", free_port()).err


@pytest.mark.parametrize("options", [[], ["--daemon"]])
def test_the_code_location_keeps_the_name_under_which_schedules_are_stopped(firm, monkeypatch, options):
    """Dagster files each schedule's and sensor's state under this name, in workspaces that already exist."""
    start_server = Mock(return_value=0)
    monkeypatch.chdir(firm.root)  # so that the folder and the variable are put back afterwards
    monkeypatch.setenv(WORKSPACE_VARIABLE, "")
    monkeypatch.setattr(os, "execv", lambda *_: None)
    monkeypatch.setattr(subprocess, "call", start_server)
    assert firm("ui", "--port", free_port(), *options).status == 0

    [command] = start_server.call_args.args
    [location] = location_origins_from_yaml_paths([command[command.index("--workspace") + 1]])
    assert location.location_name == "fundline.pipelines.graph.definitions:served"
    target = location.loadable_target_origin
    repository = getattr(import_module(target.module_name), target.attribute)().get_repository_def()
    assert repository.name == "__repository__" and repository.has_schedule_def("every_month")


def test_the_sensor_waits_for_files_to_stand_still_and_asks_once(rerun):
    graph, cursor = definitions(Workspace.at(rerun.root)), None

    def tick():
        nonlocal cursor
        context = dg.build_sensor_context(cursor=cursor, definitions=graph)
        result = graph.resolve_sensor_def("changed_files").evaluate_tick(context)
        cursor = result.cursor
        return len(result.run_requests)

    assert [tick(), tick(), tick()] == [0, 1, 0]
    rerun.run("2022-03", reports=True)
    assert tick() == 0
    for _ in range(2):
        rerun.add("# still being written\n")
        assert tick() == 0
    assert [tick(), tick()] == [1, 0]


def test_the_daemon_reruns_what_a_new_statement_affects(rerun):
    rerun.add_to_firm("[schedule]\nwatch_seconds = 1\n")
    with (rerun.scheme / "assets.csv").open("a") as statements:
        statements.write("2022-02-28,cash,6543210\n")
    command = [COMMAND, "ui", "--daemon", "-w", rerun.root, "--port", str(free_port())]
    with subprocess.Popen(command, start_new_session=True) as daemon:
        try:
            until(lambda: b"6,543,210" in searchable((rerun.root / "output/2022-02/index.html").read_bytes()))
        finally:
            started = psutil.Process(daemon.pid).children(recursive=True)
            daemon.send_signal(signal.SIGINT)
            for process in psutil.wait_procs([*started, psutil.Process(daemon.pid)], timeout=20)[1]:
                process.kill()
    latest = "SELECT date FROM valuations WHERE published_at = (SELECT max(published_at) FROM valuations)"
    assert rerun("sql", latest, "--json").json == [{"date": "2022-02-28"}]
    with open_instance(Workspace.at(rerun.root)) as instance:
        assert instance.get_runs(limit=1)[0].tags["dagster/sensor_name"] == "changed_files"


@pytest.fixture(scope="module")
def unlike(published, tmp_path_factory):
    """Twelve schemes and a broken one, before any run; and their figures from a run in one process."""
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("unlike") / "firm"))
    for folder in ("output", "store/runs"):
        shutil.rmtree(firm.root / folder)
    (firm.root / "warehouse.duckdb").unlink()
    for number in range(11):
        folder = firm.copy_scheme(f"s{number}", SCHEME.replace("growth = 0.01", f"growth = 0.00{number}"))
        (folder / "assets.csv").write_text(f"date,asset_class,market_value\n{START},equities,{4 + number}e6\n")
    firm.copy_scheme("broken", SCHEME.replace("65", "650"))
    alone = Firm(shutil.copytree(firm.root, firm.root.with_name("alone")))
    alone.add_to_firm("[compute]\nworkers = 1\n")
    assert alone.run("2021-12", "2022-06").status == 1
    return firm.root, alone.figures()


def copy_of(unlike, tmp_path, compute):
    firm = Firm(shutil.copytree(unlike[0], tmp_path / "firm"))
    firm.add_to_firm(f"[compute]\nbatch_size = 4\n{compute}\n")
    return firm


def test_worker_processes_give_the_same_figures(unlike, tmp_path):
    firm = copy_of(unlike, tmp_path, "workers = 2")
    result = firm.run("2021-12", "2022-06")
    assert result.status == 1 and "Held back: broken" in result.err
    assert firm.figures() == unlike[1]


def test_a_cluster_does_too_though_a_worker_is_killed_mid_run(unlike, tmp_path):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        closing(Client(cluster, set_as_default=False)) as client,
    ):
        firm, processes = copy_of(unlike, tmp_path, f'cluster = "{cluster.scheduler_address}"'), client.run(os.getpid)
        command = [COMMAND, "run", "-w", firm.root, "--from", "2021-12", "--to", "2022-06", "--no-reports"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            until(lambda: list(firm.root.glob("store/scratch/*/runs/*/figures/00002.parquet")))
            busy = until(lambda: [worker for worker, tasks in client.processing().items() if tasks])
            os.kill(processes[busy[0]], signal.SIGKILL)
            assert not list(firm.root.glob("store/runs/*"))
            said = run.communicate()[1]
    assert run.returncode == 1 and "Held back: broken" in said and "Traceback" not in said
    assert firm.figures() == unlike[1]


def test_a_cluster_that_is_not_there(firm):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        firm.add_to_firm(f'[compute]\ncluster = "tcp://127.0.0.1:{unanswered.getsockname()[1]}"\n')
        result = firm.run("2021-12")
    assert result.status == 1 and "compute.cluster cannot be reached" in result.err
