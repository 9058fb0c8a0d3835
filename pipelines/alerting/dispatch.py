"""Opens a workspace's alerts, to record problems and to deliver what is waiting at every destination.

The alerts have a lock of their own, so they can be sent while a run holds the store's. They also keep a copy of the
last [alerts] table that could be read, so that someone can be told when fundline.toml itself is broken.
"""

import json
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime

from filelock import FileLock

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.alerting.destinations import destinations_of
from fundline.pipelines.alerting.messages import new_message
from fundline.pipelines.alerting.outbox import STREAMS, Outbox, Stream
from fundline.pipelines.alerting.problems import Kind, Problem, alerts_folder, open_problems, read_json
from fundline.pipelines.settings.alerts import Alerts
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_toml
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.network import PATIENCE_SECONDS, RequestError
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.words import counted

_SECONDS_FOR_A_TICK = 30  # Dagster allows a sensor a minute, and the last message may take 20 seconds
_REMEDY = "They are kept, and the daemon, the next run or `fundline alerts` sends them."
_unrecorded_deliveries: set[object] = set()


@dataclass(frozen=True)
class SentAlerts:
    """How many alerts were delivered, counting each once for each destination, and the errors that stopped the rest."""

    count: int = 0
    failures: tuple[Finding, ...] = ()


class Dispatcher:
    """A workspace's open problems, and each destination's outbox. To change them, get one from `open_alerts`."""

    def __init__(self, workspace: Workspace, store: Store) -> None:
        self.store = store
        self.folder = alerts_folder(store)
        self.firm, self.settings = _readable_settings(workspace, store)
        self.outboxes = [Outbox(self.folder, destination) for destination in destinations_of(self.settings)]
        self.problems = open_problems(store)

    def set_problems(self, kind: Kind, current: Sequence[Problem]) -> None:
        """Opens those of `current` that are new, and clears every other problem of their kind."""
        current_keys = {problem.key for problem in current}
        self.add_problems(current)
        self.clear_problems(lambda problem: problem.kind == kind and problem.key not in current_keys)

    def add_problems(self, problems: Sequence[Problem]) -> None:
        """Opens the problems that are new, and brings the words of the others up to date."""
        by_key = {problem.key: problem for problem in self.problems}
        now = datetime.now(UTC).isoformat()
        for problem in problems:
            since = by_key[problem.key].since if problem.key in by_key else now
            by_key[problem.key] = replace(problem, since=since)
        self._keep(list(by_key.values()))

    def clear_problems(self, has_cleared: Callable[[Problem], bool]) -> None:
        self._keep([problem for problem in self.problems if not has_cleared(problem)])

    def _keep(self, problems: list[Problem]) -> None:
        if problems != self.problems:
            self.problems = problems
            write_whole(self.folder / "problems.json", json.dumps([asdict(each) for each in problems]).encode())

    def deliver(self, *streams: Stream) -> SentAlerts:
        """Sends what is waiting in some streams. A destination that fails does not stop the others."""
        count = 0
        for outbox, stream in self._ready_outboxes(streams):
            count += outbox.deliver(stream, PATIENCE_SECONDS)
        return SentAlerts(count, self.undelivered(*streams))

    def deliver_briefly(self) -> SentAlerts:
        """Sends what it can in the time that the daemon allows, without sitting through any wait."""
        deadline = time.time() + _SECONDS_FOR_A_TICK
        count = 0
        for outbox, stream in self._ready_outboxes(STREAMS):
            if not outbox.is_resting(stream):
                count += outbox.deliver(stream, patience=0, deadline=deadline)
        return SentAlerts(count, self.undelivered(*STREAMS))

    def _ready_outboxes(self, streams: Sequence[Stream]) -> Iterator[tuple[Outbox, Stream]]:
        for outbox in self.outboxes:
            for stream in streams:
                if stream == "problems":
                    outbox.queue_problems(self.problems, self.firm)
                else:
                    outbox.drop_logged(stream)
                yield outbox, stream

    def undelivered(self, *streams: Stream) -> tuple[Finding, ...]:
        """An error for each destination and stream at which the last attempt failed."""
        findings = []
        for outbox in self.outboxes:
            for stream in streams:
                if stream in outbox.failures:
                    count = len(outbox.waiting[stream])
                    what = counted(count, "alert") if stream == "problems" else counted(count, "breach", "breaches")
                    problem = f"{what} did not reach {outbox.destination.title}: {outbox.failures[stream]['problem']}"
                    findings.append(Finding(problem, _REMEDY, "fundline.toml"))
        return tuple(findings)

    def send_test(self) -> dict[str, str | None]:
        """Sends each destination a test, and returns what went wrong at each, or None, by its title."""
        text = "This is a test of Fundline's alerts. Nothing is wrong."
        message = new_message("test", uuid.uuid4().hex, self.firm, text)
        results: dict[str, str | None] = {}
        for outbox in self.outboxes:
            try:
                outbox.send([message], PATIENCE_SECONDS)
                results[outbox.destination.title] = None
            except RequestError as error:
                results[outbox.destination.title] = str(error)
        return results

    def remember_settings(self) -> None:
        table = self.settings.model_dump(exclude_unset=True)
        content = {"name": self.firm, "alerts": table} if table else {}
        if content != read_json(self.folder / "settings.json", {}):
            write_whole(self.folder / "settings.json", json.dumps(content).encode())


@contextmanager
def open_alerts(workspace: Workspace, wait: bool = True) -> Iterator[Dispatcher]:
    """Holds the alerts' lock. If another process has it and `wait` is false, this raises filelock's `Timeout`."""
    store = Store.of(workspace)
    store.root.mkdir(mode=0o700, exist_ok=True)
    alerts_folder(store).mkdir(exist_ok=True)
    with FileLock(alerts_folder(store) / "lock", blocking=wait):
        dispatcher = Dispatcher(workspace, store)
        dispatcher.remember_settings()
        yield dispatcher


def send_unrecorded(workspace: Workspace, problem: Problem) -> None:
    """Sends a problem without keeping any record of it, for when the store is damaged or cannot be written.

    The daemon may meet the same problem every minute, so one process delivers it at most once a day.
    """
    firm, settings = _readable_settings(workspace, Store(workspace.root / "store"))
    message = replace(problem, since=datetime.now(UTC).isoformat()).message(firm)
    for destination in destinations_of(settings):
        delivery = (workspace.root, destination.name, problem.key, datetime.now(UTC).date())
        if destination.takes_problems and delivery not in _unrecorded_deliveries:
            with suppress(RequestError):
                destination.send([message], PATIENCE_SECONDS)
                _unrecorded_deliveries.add(delivery)


def _readable_settings(workspace: Workspace, store: Store) -> tuple[str | None, Alerts]:
    """The firm's name and its [alerts] table, whatever is wrong with the rest of fundline.toml."""
    with suppress(Refusal, OSError, ValueError):
        document = read_toml(InputFile.read(workspace.root / "fundline.toml", "fundline.toml"))
        if "alerts" not in document:
            FirmSettings.model_validate(document)  # a file with a mistake may have misspelt or lost its [alerts]
        return document.get("name"), Alerts.model_validate(document.get("alerts", {}))
    with suppress(OSError, ValueError):
        remembered = read_json(alerts_folder(store) / "settings.json", {})
        return remembered.get("name"), Alerts.model_validate(remembered.get("alerts", {}))
    return None, Alerts()
