"""Tells the user how a command is getting on. It writes to standard error, so that results can be piped elsewhere."""

import sys
import time
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, repeat
from typing import TypeVar

T = TypeVar("T")

# The least time between two updates of a count, in seconds.
_TERMINAL_INTERVAL = 0.1
_LOG_INTERVAL = 5


def say(message: str) -> None:
    """Writes a line to standard error at once."""
    print(message, file=sys.stderr, flush=True)


def with_progress(label: str, items: Iterable[T], total: int, sizes: Iterable[int] = ()) -> Iterator[T]:
    """Passes the items on one at a time, while showing how many are done, as in "Valuing: 40 of 500".

    On a terminal the count is updated in place, and a log gets a new line every few seconds. Each item counts as one,
    unless `sizes` says how many each stands for, as when an item is a batch of schemes.
    """
    on_terminal = sys.stderr.isatty()
    interval = _TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL
    last_shown = time.monotonic()
    if on_terminal:
        _write_without_line_end(f"{label}: 0 of {total}")
    else:
        say(f"{label} ({total})")

    running_totals = accumulate(chain(sizes, repeat(1)))  # 1, 2, 3, ... if no sizes are given
    for done, item in zip(running_totals, items, strict=False):
        yield item
        is_due = time.monotonic() - last_shown > interval
        if on_terminal and (is_due or done == total):
            _write_without_line_end(f"\r{label}: {done} of {total}")
            last_shown = time.monotonic()
        elif is_due:
            say(f"{label}: {done} of {total}")
            last_shown = time.monotonic()
    if on_terminal:
        say("")


def _write_without_line_end(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
