"""Stops Python's garbage collector from spending a run's time on the objects of the large libraries that it imports."""

import atexit
import gc
from functools import cache

_NEW_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@cache  # so that a second call does nothing
def tune_garbage_collector() -> None:
    """Makes the garbage collector run less often, and skip its work at exit.

    With Python's default settings, the collector takes a third of a small run's time. The change affects the whole
    process, so this must be called only in Fundline's own process, and never in a user's Python session.
    """
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # frozen objects are not collected; the operating system frees the memory anyway
