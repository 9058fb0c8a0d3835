"""Divides work into batches, and runs them in this process, in other local processes, or on a Dask cluster.

The [compute] table of fundline.toml chooses among the three. `worker_process.py` is the code that runs in the workers.
Data is sent to a worker "pickled", which means turned into bytes by Python's pickle module.
"""

import os
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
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
from fundline.pipelines.workspace.interruption import ctrl_c_deferred
from fundline.pipelines.workspace.progress import with_progress

Data = TypeVar("Data")  # what every batch needs, such as the firm's settings and market data
Item = TypeVar("Item")  # one piece of work, such as a scheme
Batch = TypeVar("Batch")  # the work that is sent to a worker at one time
Result = TypeVar("Result")  # what comes of one batch

_FEWEST_BATCHES_FOR_PROCESSES = 3  # a process takes seconds to start, so is not worth it for fewer
_MOST_WORKERS_BY_DEFAULT = 8  # each needs about a gigabyte
_CONNECTION_TIMEOUT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 60  # how long to wait for a batch before asking whether the cluster has any workers
_NOTHING_PUBLISHED = "Nothing was published."


class Workers(ExitStack, Generic[Data]):
    """The worker processes of one run. They start when first needed, and are released when the `with` block ends."""

    def __init__(self, data: Data, store: Store, settings: Compute) -> None:
        """Each worker gets its own copy of `data`, once, and uses it for all its batches."""
        super().__init__()
        self._data = data
        self._settings = settings
        # This unique path identifies the run to its workers. For a cluster, an empty file is also written there, and
        # each worker looks for that file to confirm that it can reach the store, the folder of Fundline's own files.
        self._run_token = store.scratch / f"run-{uuid.uuid4().hex}"
        self.count = settings.workers or min(_available_cores(), _MOST_WORKERS_BY_DEFAULT)
        self.batch_size = settings.batch_size

    def map(
        self,
        label: str,
        function: Callable[[Data, list[Item]], Result],
        items: Sequence[Item],
        size: Callable[[Item], int],
    ) -> Iterator[Result]:
        """Splits `items` into batches, and returns the results of `function(data, batch)` one batch at a time.

        `size(item)` is how much an item counts towards the `batch_size` setting. Progress is shown under `label`.
        Results come in the order of the items, so that what is stored does not depend on which worker finishes first.
        """
        batches = _split_into_batches(items, size, self.batch_size)
        if not batches:
            return iter(())
        if len(batches) >= _FEWEST_BATCHES_FOR_PROCESSES:
            batches = _with_short_ending(batches, size, self.batch_size)
        results = self.map_batches(function, batches)
        return with_progress(label, results, total=len(items), sizes=[len(batch) for batch in batches])

    def map_batches(self, function: Callable[[Data, Batch], Result], batches: Sequence[Batch]) -> Iterator[Result]:
        """The results of `function(data, batch)`, in order, for work that the caller has divided into batches."""
        if self._settings.cluster:
            return self._map_on_cluster(function, batches)
        if self.count > 1 and len(batches) >= _FEWEST_BATCHES_FOR_PROCESSES:
            return self._map_in_processes(function, batches)
        return (function(self._data, batch) for batch in batches)

    def count_at_work(self) -> int:
        """How many batches can be worked on at once."""
        if self._settings.cluster:
            return max(len(self._cluster_client.nthreads()), 1)
        return self.count

    def start_early(self, work_expected: int, modules: Sequence[str]) -> None:
        """Has the local workers start and import `modules` at once, if that much work would be shared among them."""
        is_worth_sharing = work_expected > (_FEWEST_BATCHES_FOR_PROCESSES - 1) * self.batch_size
        if is_worth_sharing and self.count > 1 and not self._settings.cluster:
            with ctrl_c_deferred():
                for _ in range(self.count):
                    self._process_pool.submit(worker_process.load_modules, modules)

    @cached_property
    def _pickled_data(self) -> bytes:
        return pickle.dumps(self._data)

    @cached_property
    def _process_pool(self) -> ProcessPoolExecutor:
        pool = ProcessPoolExecutor(
            max_workers=self.count,
            mp_context=get_context("spawn"),
            initializer=worker_process.start_local_worker,
        )
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _map_in_processes(
        self, function: Callable[[Data, Batch], Result], batches: Sequence[Batch]
    ) -> Iterator[Result]:
        run_token = str(self._run_token)
        data = self._pickled_data
        futures: deque[Future[Result]] = deque()
        try:
            pool = self._process_pool
            for batch in batches:
                with ctrl_c_deferred():  # `submit` may start a worker
                    futures.append(pool.submit(worker_process.work_locally, run_token, data, function, batch))
            while futures:
                yield futures.popleft().result()  # dropping each future frees its result's memory
        except BrokenProcessPool:
            remedy = f"{_NOTHING_PUBLISHED} If memory is short, set fewer workers under [compute] in fundline.toml."
            raise Refusal(Finding("a worker process was stopped", remedy)) from None

    @cached_property
    def _cluster_client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise _cluster_refusal("needs Dask", 'Install it with pip install "fundline[dask]".') from None
        try:
            client = Client(  # type: ignore[no-untyped-call]
                self._settings.cluster, timeout=_CONNECTION_TIMEOUT_SECONDS, set_as_default=False
            )
        except (OSError, TypeError):  # Dask raises TypeError for TLS that is not set up
            raise _cluster_refusal("cannot be reached", "Start its scheduler, or remove the key.") from None
        write_whole(self._run_token, b"")
        return self.enter_context(closing(client))

    def _map_on_cluster(self, function: Callable[[Data, Batch], Result], batches: Sequence[Batch]) -> Iterator[Result]:
        client = self._cluster_client
        run_token = str(self._run_token)
        release = version("fundline")
        # The data is sent as a task that simply returns it. Dask can run a task again if the worker that holds its
        # result dies, whereas data sent with `client.scatter` would be lost.
        data = client.submit(bytes, self._pickled_data, pure=False)
        futures: deque[Any] = deque()
        for batch in batches:
            task = pickle.dumps((function, batch))
            futures.append(client.submit(worker_process.work_on_cluster, run_token, release, data, task, pure=False))
        while futures:
            yield pickle.loads(_wait_for_cluster(client, futures.popleft()))


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # this respects a limit set on the process, but not every system has it
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _split_into_batches(items: Iterable[Item], size: Callable[[Item], int], limit: int) -> list[list[Item]]:
    """Groups the items in order, so that a batch's sizes add up to at most `limit`. A larger item goes alone."""
    batches: list[list[Item]] = []
    size_of_batch = 0
    for item in items:
        if not batches or size_of_batch + size(item) > limit:
            batches.append([])
            size_of_batch = 0
        batches[-1].append(item)
        size_of_batch += size(item)
    return batches


def _with_short_ending(batches: list[list[Item]], size: Callable[[Item], int], limit: int) -> list[list[Item]]:
    """The batches with the last two cut into quarters, so that no worker is left with a long one after the others."""
    *earlier, last_but_one, last = batches
    return earlier + _split_into_batches([*last_but_one, *last], size, max(limit // 4, 1))


def _wait_for_cluster(client: Any, future: Any) -> bytes:
    """Waits for a batch's pickled result. Raises a `Refusal` if the cluster has no workers or abandons the batch."""
    from distributed import KilledWorker

    while True:
        try:
            result: bytes = future.result(timeout=_SECONDS_WITHOUT_WORKERS)
        except TimeoutError:
            if not client.nthreads():
                raise _cluster_refusal("has no workers", f"{_NOTHING_PUBLISHED} Start some, and run again.") from None
        except (KilledWorker, CancelledError):
            raise _cluster_refusal("gave up a batch", f"{_NOTHING_PUBLISHED} See its logs, and run again.") from None
        else:
            return result


def _cluster_refusal(problem: str, remedy: str) -> Refusal:
    return Refusal(Finding(f"compute.cluster {problem}", remedy, "fundline.toml"))
