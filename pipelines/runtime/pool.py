"""Sends batches of schemes to this process, to others on this machine, or to a Dask cluster."""

import os
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing
from functools import cached_property
from importlib.metadata import version
from multiprocessing import get_context
from typing import Any, Generic, TypeVar

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.runtime import worker_process
from fundline.pipelines.settings.firm import Compute
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import counted

A = TypeVar("A")
D = TypeVar("D")
T = TypeVar("T")
_WORTH_STARTING = 3  # batches: a process takes seconds to start
_MOST_WORKERS = 8  # by default, since each needs about a gigabyte
_PATIENCE = 60  # seconds for which a cluster may be without workers
_UNPUBLISHED = "Nothing was published."


def batched(items: Iterable[A], size: Callable[[A], int], most: int) -> list[list[A]]:
    batches: list[list[A]] = []
    held = most
    for item in items:
        if held + size(item) > most:
            batches.append([])
            held = 0
        batches[-1].append(item)
        held += size(item)
    return batches


class Workers(ExitStack, Generic[D]):
    def __init__(self, data: D, store: Store, settings: Compute) -> None:
        """Each worker gets its own copy of `data`."""
        super().__init__()
        self._data, self._settings = data, settings
        self._token = store.scratch / f"run-{uuid.uuid4().hex}"
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = self._settings.workers or min(cores, _MOST_WORKERS)

    def map(
        self, label: str, function: Callable[[D, list[A]], T], items: Sequence[A], size: Callable[[A], int]
    ) -> Iterator[T]:
        """In order, so that what is stored does not depend on who finishes first."""
        batches = batched(items, size, self._settings.batch_size)
        if not batches:
            return iter(())
        results: Iterable[T]
        if self._settings.cluster:
            results = self._on_cluster(function, batches)
        elif self.count > 1 and len(batches) >= _WORTH_STARTING:
            results = self._in_processes(function, batches)
        else:
            results = (function(self._data, batch) for batch in batches)
        return counted(label, results, len(items), map(len, batches))

    @cached_property
    def _pool(self) -> ProcessPoolExecutor:
        started = (str(self._token), pickle.dumps(self._data))
        pool = ProcessPoolExecutor(self.count, get_context("spawn"), worker_process.start_local, started)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _in_processes(self, function: Callable[[D, list[A]], T], batches: list[list[A]]) -> Iterator[T]:
        try:
            futures = deque(
                self._pool.submit(worker_process.work_locally, str(self._token), function, each) for each in batches
            )
            while futures:
                yield futures.popleft().result()
        except BrokenProcessPool:
            remedy = f"{_UNPUBLISHED} If memory is short, set fewer workers under [compute] in fundline.toml."
            raise Refusal(Finding("a worker process was stopped", remedy)) from None

    @cached_property
    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise self._trouble("needs Dask", 'Install it with pip install "fundline[dask]".') from None
        try:
            client = Client(self._settings.cluster, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, TypeError):  # the second for TLS that is not set up
            raise self._trouble("cannot be reached", "Start its scheduler, or remove the key.") from None
        write_whole(self._token, b"")
        return self.enter_context(closing(client))

    def _on_cluster(self, function: Callable[[D, list[A]], T], batches: list[list[A]]) -> Iterator[T]:
        client, token = self._client, (str(self._token), version("fundline"))
        from distributed import KilledWorker

        # A task, and not scattered data, so that Dask can make it again if the worker that holds it dies.
        data = client.submit(bytes, pickle.dumps(self._data), pure=False)
        tasks = (pickle.dumps((function, batch)) for batch in batches)
        futures = deque(client.submit(worker_process.work_on_cluster, *token, data, task, pure=False) for task in tasks)
        while futures:
            try:
                result = futures[0].result(timeout=_PATIENCE)
            except TimeoutError:
                if not client.nthreads():
                    raise self._trouble("has no workers", f"{_UNPUBLISHED} Start some, and run again.") from None
                continue
            except (KilledWorker, CancelledError):
                raise self._trouble("gave up a batch", f"{_UNPUBLISHED} See its logs, and run again.") from None
            futures.popleft()
            yield pickle.loads(result)

    def _trouble(self, problem: str, remedy: str) -> Refusal:
        return Refusal(Finding(f"compute.cluster {problem}", remedy, "fundline.toml"))
