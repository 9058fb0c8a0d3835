"""The code that runs inside a worker, whether on this machine or in a Dask cluster. `pool.py` sends it the work.

A *run token* is a unique file path that identifies one run. The worker keeps the data that all the run's batches need
in a dictionary, with the token as its key. Data arrives "pickled", which means turned into bytes by Python's pickle.

This module imports no large library, because a worker must limit those libraries' threads before they are loaded.
"""

import atexit
import gc
import os
import pickle
import threading
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.metadata import version
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, TypeVar

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.interruption import WorkersCtrlC

Result = TypeVar("Result")

# A batch keeps nearly all the objects that it makes, so collecting garbage often would find little.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000
_data_by_run_token: dict[str, Any] = {}  # has the data of the current run only
# A cluster's worker may have several threads, and the checks' libraries are not safe in threads.
_one_batch_at_a_time = threading.Lock()
_ctrl_c = WorkersCtrlC()


def start_local_worker() -> None:
    """Sets up a new worker process on this machine."""
    os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    _ctrl_c.listen()
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the operating system frees the memory anyway


def load_modules(names: Sequence[str]) -> None:
    """Imports some modules, before there is any work that needs them."""
    for name in names:
        import_module(name)


def _stop_with_parent() -> None:
    """Ends this worker as soon as the main process ends.

    If the main process is killed, another run is free to start, so no worker may be left writing to the same files.
    """
    parent = parent_process()
    if parent:
        parent.join()
        os._exit(1)


def work_locally(run_token: str, pickled_data: bytes, function: Callable[[Any, Any], Result], batch: object) -> Result:
    """Works on one batch, in a process that `start_local_worker` has set up."""
    with _ctrl_c.stopping_work():
        if run_token not in _data_by_run_token:
            _data_by_run_token[run_token] = pickle.loads(pickled_data)
            gc.freeze()  # the garbage collector need never examine what has been loaded so far
        return function(_data_by_run_token[run_token], batch)


def work_on_cluster(run_token: str, release: str, pickled_data: bytes, pickled_task: bytes) -> bytes:
    """Works on one batch on a cluster's worker, and returns the pickled result.

    The task is a function and its batch. Nothing is unpickled until the worker is known to have the same `release` of
    Fundline as the run, and to see the file that the run has just made at the path `run_token`.
    """
    if version("fundline") != release:
        problem = f"a worker has Fundline {version('fundline')}, and this machine has {release}"
        raise Refusal(Finding(problem, "Install the same version on every machine."))
    if not Path(run_token).is_file():
        raise Refusal(Finding("a worker cannot see the workspace", "Mount it at the same path on every machine."))
    with _one_batch_at_a_time:
        if run_token not in _data_by_run_token:
            _data_by_run_token.clear()
            _data_by_run_token[run_token] = pickle.loads(pickled_data)
        function, batch = pickle.loads(pickled_task)
        return pickle.dumps(function(_data_by_run_token[run_token], batch))
