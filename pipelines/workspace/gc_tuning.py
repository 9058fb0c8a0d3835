"""Stops Python's garbage collector from spending a run's time on the objects of the large libraries that it imports."""

import atexit
import gc
from functools import cache

_NEW_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@cache  # so that a second call does nothing
def tune_garbage_collector() -> None:
    """Makes the collector run seldom, and not at exit. As Python sets it, it takes a third of a small run's time.

    This affects the whole process, so call it only in one that is Fundline's own, and not in a user's Python session.
    """
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the system takes the memory back at once
