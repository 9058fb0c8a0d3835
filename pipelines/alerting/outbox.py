"""What one destination has been sent, and what it has still to be sent.

Each destination has a folder: store/alerts for the webhook, and store/alerts/to/NAME for a service. It holds:

    YYYY-MM-DD.txt, daily.txt    the *logs*, which list the ids of the monthly and daily breaches that were delivered
    outbox.json                  the messages that are waiting, the problems already queued, and any wait asked for

Messages wait in three *streams*. A message that is refused holds up only the later ones in its own stream.
"""

import json
import os
import time
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.destinations import Destination
from fundline.pipelines.alerting.messages import Message
from fundline.pipelines.alerting.problems import Problem, read_json
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.network import RequestError, keep_waiting

Stream = Literal["problems", "monthly", "daily"]
STREAMS: tuple[Stream, ...] = ("problems", "monthly", "daily")

_LONGEST_REST_SECONDS = 3600


class Waiting(NamedTuple):
    """A message that has not been delivered."""

    message: Message
    log: str | None = None  # for a breach: the name of the log that notes its delivery
    ids: Sequence[str] = ()  # and the ids to write there


class Failure(TypedDict):
    """Why a stream's messages are waiting. The times are in seconds, as `time.time` gives them."""

    problem: str
    first: float
    last: float


class Outbox:
    """One destination's messages. Only the holder of the alerts' lock may change them."""

    def __init__(self, alerts_folder: Path, destination: Destination) -> None:
        self.destination = destination
        self.folder = alerts_folder / "to" / destination.name if destination.name else alerts_folder
        self._saved = read_json(self.folder / "outbox.json", {})
        stored = self._saved.get("waiting", {})
        self.waiting = {stream: [Waiting(*item) for item in stored.get(stream, [])] for stream in STREAMS}
        self.failures: dict[str, Failure] = dict(self._saved.get("failures", {}))  # by stream
        self._queued_problems = [Problem(**fields) for fields in self._saved.get("problems", [])]
        # A wait is kept under a hash of the address that asked for it, so that a new address need not keep to it.
        self._address_hash = content_id(destination.address)
        self._waits: dict[str, str] = dict(self._saved.get("waits", {}))

    def logged(self, log: str) -> set[str]:
        """The ids in a log. The log is started if it is not there."""
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / log
        if not path.exists():
            path.touch()
        return set(path.read_text("ascii").split())

    def log_as_sent(self, log: str, ids: Sequence[str]) -> None:
        with (self.folder / log).open("a", encoding="ascii") as file:
            file.writelines(f"\n{id}" for id in ids)
            file.flush()
            os.fsync(file.fileno())

    def queue_breaches(self, stream: Stream, breaches: Sequence[Waiting]) -> None:
        """Replaces a stream's messages, so that a corrected breach is not sent with its old figures."""
        self.waiting[stream] = list(breaches)
        self._save()

    def queue_problems(self, problems: Sequence[Problem], firm: str | None) -> None:
        """Adds a message for each problem that has opened or cleared, given all those that are open."""
        if not self.destination.takes_problems:
            self.waiting["problems"] = []
            self._queued_problems = []
        else:
            open_ids = {problem.id for problem in problems}
            queued_ids = {problem.id for problem in self._queued_problems}
            opened = [problem.message(firm) for problem in problems if problem.id not in queued_ids]
            cleared = [old.message_of_clearing(firm) for old in self._queued_problems if old.id not in open_ids]
            self.waiting["problems"] += [Waiting(message) for message in (*cleared, *opened)]
            self._queued_problems = list(problems)
        self._save()

    def is_resting(self, stream: Stream) -> bool:
        """Whether the daemon should leave a stream for now. It rests as long as it has been failing, up to an hour."""
        failure = self.failures.get(stream)
        if failure is None:
            return False
        return time.time() < failure["last"] + min(failure["last"] - failure["first"], _LONGEST_REST_SECONDS)

    def deliver(self, stream: Stream, patience: float, deadline: float = float("inf")) -> int:
        """Sends a stream's messages until one fails or `time.time` passes `deadline`, and returns how many arrived."""
        delivered_count = 0
        for batch in self.destination.batches([item.message for item in self.waiting[stream]]):
            if time.time() > deadline:
                break
            try:
                self.send(batch, patience)
            except RequestError as error:
                first = self.failures[stream]["first"] if stream in self.failures else time.time()
                self.failures[stream] = Failure(problem=str(error), first=first, last=time.time())
                break
            self._note_delivery(stream, len(batch))
            delivered_count += len(batch)
        self._save()
        return delivered_count

    def send(self, batch: Sequence[Message], patience: float) -> None:
        """Sends one batch, or raises a `RequestError`. It keeps to any wait that the server has asked for."""
        wait = self._waits.get(self._address_hash)
        keep_waiting(datetime.fromisoformat(wait) if wait else None, "it")
        try:
            self.destination.send(batch, patience)
        except RequestError as error:
            if error.not_before:
                self._waits = {self._address_hash: error.not_before.isoformat()}
                self._save()
            raise

    def _note_delivery(self, stream: Stream, count: int) -> None:
        delivered = self.waiting[stream][:count]
        self.waiting[stream] = self.waiting[stream][count:]
        self.failures.pop(stream, None)
        for log in {item.log for item in delivered if item.log}:
            self.log_as_sent(log, [id for item in delivered if item.log == log for id in item.ids])
        if stream == "problems":  # a breach is in its log, which `drop_logged` consults after a kill
            self._save()

    def drop_logged(self, stream: Stream) -> None:
        """Drops the breaches that were delivered by a run which was killed before it had saved the outbox."""
        logs = {item.log: self.logged(item.log) for item in self.waiting[stream] if item.log}
        self.waiting[stream] = [
            item for item in self.waiting[stream] if not (item.log and logs[item.log].issuperset(item.ids))
        ]

    def _save(self) -> None:
        self.failures = {stream: self.failures[stream] for stream in STREAMS if self._is_failing(stream)}
        state = {
            "waiting": self.waiting,
            "failures": self.failures,
            "problems": [asdict(problem) for problem in self._queued_problems],
            "waits": self._waits,
        }
        text = json.dumps(state, default=str)
        if json.loads(text) != self._saved:
            write_whole(self.folder / "outbox.json", text.encode())
            self._saved = json.loads(text)

    def _is_failing(self, stream: Stream) -> bool:
        return stream in self.failures and bool(self.waiting[stream])
