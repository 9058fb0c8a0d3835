"""The inside of a worker process. It imports nothing heavy until it has set how many threads libraries may start."""

import gc
import os
import pickle
import signal
import threading
from collections.abc import Callable
from importlib.metadata import version
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, TypeVar

from fundline.checks.findings import Finding, Refusal

T = TypeVar("T")
_held: dict[str, Any] = {}  # the data of the run in hand, by its token
_one_at_a_time = threading.Lock()  # a cluster's worker may have threads, and the checks' libraries are not safe in them


def start_local(token: str, data: bytes) -> None:
    os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run itself answers Ctrl+C
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    _held[token] = pickle.loads(data)
    gc.freeze()
    gc.set_threshold(100_000)  # a batch keeps nearly all that it makes, so looking often finds little


def _stop_with_parent() -> None:
    """A run that is killed frees the store's lock, so must leave nobody writing."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def work_locally(token: str, function: Callable[[Any, Any], T], batch: object) -> T:
    return function(_held[token], batch)


def work_on_cluster(token: str, release: str, data: bytes, task: bytes) -> bytes:
    """`token` is the path of a file that the run has just made."""
    if version("fundline") != release:
        problem = f"a worker has Fundline {version('fundline')}, and this machine has {release}"
        raise Refusal(Finding(problem, "Install the same version on every machine."))
    if not Path(token).is_file():
        raise Refusal(Finding("a worker cannot see the workspace", "Mount it at the same path on every machine."))
    with _one_at_a_time:
        if token not in _held:
            _held.clear()
            _held[token] = pickle.loads(data)
        function, batch = pickle.loads(task)
        return pickle.dumps(function(_held[token], batch))
