"""Keeps Python's garbage collector from walking the libraries again and again."""

import atexit
import gc
from functools import cache


@cache
def tune_garbage_collector() -> None:
    """For a process that is Fundline's own. As Python sets it, the collector takes a third of a small run's time."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # the system takes the memory back at once
