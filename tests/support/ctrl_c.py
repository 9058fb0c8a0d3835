"""Presses Ctrl-C in a forked command, as it is about to do what matches a pattern."""

import os
import re
import signal
import sys
from contextlib import contextmanager


@contextmanager
def pressed_at(pattern):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    unpressed = [True]

    def watch(event, given):
        is_step = event in ("os.rename", "os.mkdir", "sqlite3.connect")
        if is_step and unpressed and re.search(pattern, " ".join(map(str, (event, *given[:2])))):
            unpressed.clear()
            os.kill(os.getpid(), signal.SIGINT)

    sys.addaudithook(watch)
    yield
