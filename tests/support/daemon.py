"""Runs `fundline ui --daemon`, and asks Dagster through GraphQL what its web interface would show."""

import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psutil
import pytest
import requests

from support.workspaces import COMMAND

_REPOSITORY = {
    "repositoryLocationName": "fundline.pipelines.graph.definitions:served",
    "repositoryName": "__repository__",
}
_PATIENCE_SECONDS = 600  # only a test that is failing waits this long
_NOTHING_TO_DO = {
    "changed_files": "No file has changed",
    "month_is_due": "Nothing has arrived",
    "send_alerts": "Sent 0",
}


class Run(NamedTuple):
    id: str
    job: str
    month: str | None  # the last month that it covers
    only_changed: bool
    status: str
    ended: float | None


class Daemon:
    def __init__(self, process, port):
        self.process = process
        self.address = f"http://127.0.0.1:{port}/graphql"

    def until(self, what, happened, pause=1.0):
        """Waits for `happened` to return something true, and returns that."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (found := happened()):
            if self.process.poll() is not None or time.monotonic() > deadline:
                pytest.fail(f"This did not happen: {what}. See daemon.log, beside the workspace.")
            time.sleep(pause)
        return found

    def ask(self, query, **variables):
        """The answer to a query that has one field."""
        answer = requests.post(self.address, json={"query": query, "variables": variables}, timeout=120).json()
        assert "errors" not in answer, answer
        [field] = answer["data"].values()
        return field

    def is_up(self):
        with suppress(requests.ConnectionError):
            return self.ask("{ assetNodes { id } }")

    def runs(self):
        """Every run, oldest first."""
        query = "{ runsOrError { ... on Runs { results { id jobName status endTime tags { key value } } } } }"
        runs = []
        for run in reversed(self.ask(query)["results"]):
            tags = {tag["key"]: tag["value"] for tag in run["tags"]}
            month = tags.get("dagster/asset_partition_range_end", tags.get("dagster/partition"))
            only_changed = "fundline/only_changed" in tags
            runs.append(Run(run["id"], run["jobName"], month, only_changed, run["status"], run["endTime"]))
        return runs

    def partitions(self):
        """The state of each asset's months, leaving out those that are missing."""
        query = """{ assetNodes { assetKey { path } partitionKeys
            assetPartitionStatuses { ... on TimePartitionStatuses { ranges { startKey endKey status } } } } }"""
        return {
            asset["assetKey"]["path"][0]: {
                month: span["status"]
                for span in asset["assetPartitionStatuses"]["ranges"]
                for month in asset["partitionKeys"]
                if span["startKey"] <= month <= span["endKey"]
            }
            for asset in self.ask(query)
        }

    def launch(self, job):
        query = "mutation($run: ExecutionParams!) { launchRun(executionParams: $run) { __typename } }"
        answer = self.ask(query, run={"selector": _REPOSITORY | {"jobName": job}})
        assert answer["__typename"] == "LaunchRunSuccess", answer

    def state_of(self, name):
        """A schedule's or sensor's id and status, with its last few ticks, newest first."""
        query = """query($which: InstigationSelector!) { instigationStateOrError(instigationSelector: $which) {
            ... on InstigationState { id status ticks(limit: 3) { status timestamp skipReason } } } }"""
        return self.ask(query, which=_REPOSITORY | {"name": name})

    def stop(self, name):
        mutation = "stopRunningSchedule" if name == "every_month" else "stopSensor"
        self.ask(f"mutation($id: String) {{ {mutation}(id: $id) {{ __typename }} }}", id=self.state_of(name)["id"])
        assert self.state_of(name)["status"] == "STOPPED"

    def start(self, name):
        kind = "Schedule" if name == "every_month" else "Sensor"
        query = f"mutation($which: {kind}Selector!) {{ start{kind}({kind.lower()}Selector: $which) {{ __typename }} }}"
        self.ask(query, which=_REPOSITORY | {f"{kind.lower()}Name": name})
        assert self.state_of(name)["status"] == "RUNNING"

    def is_idle(self, since):
        """Whether every run has ended, and each sensor has looked since then and has found nothing to do."""
        runs = self.runs()
        if not all(run.ended for run in runs):
            return False
        since = max(since, *(run.ended for run in runs))
        for sensor, nothing_to_do in _NOTHING_TO_DO.items():
            state = self.state_of(sensor)
            if state["status"] == "STOPPED":
                continue
            ticks = [tick for tick in state["ticks"] if tick["timestamp"] > since and tick["status"] != "STARTED"]
            # What send_alerts finds at one tick it sends at the next, so each sensor is given two.
            if len(ticks) < 2 or not (ticks[0]["skipReason"] or "").startswith(nothing_to_do):
                return False
        return self.runs() == runs

    def process_holding(self, path):
        """The process of the daemon's that has a file open, or None."""
        for process in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if str(path.resolve()) in [file.path for file in process.open_files()]:
                    return process
        return None


@contextmanager
def running_daemon(firm):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
    command = [COMMAND, "ui", "--daemon", "-w", firm.root, "--port", str(port)]
    with (
        firm.root.with_name("daemon.log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True) as process,
    ):
        leader = psutil.Process(process.pid)
        try:
            daemon = Daemon(process, port)
            daemon.until("Dagster starts", daemon.is_up)
            yield daemon
        finally:
            with suppress(psutil.NoSuchProcess):
                started = [leader, *leader.children(recursive=True)]
                process.send_signal(signal.SIGINT)
                for straggler in psutil.wait_procs(started, timeout=20)[1]:
                    straggler.kill()
