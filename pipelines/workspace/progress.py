"""Progress on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, repeat
from typing import TypeVar

T = TypeVar("T")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def counted(label: str, items: Iterable[T], total: int, sizes: Iterable[int] = ()) -> Iterator[T]:
    """Counts up in place on a terminal; in a log, writes a line every few seconds. An item may count for several."""
    terminal, shown = sys.stderr.isatty(), time.monotonic()
    start, end = ("\r", "") if terminal else ("", "\n")
    print(f"{label}: 0 of {total}" if terminal else f"{label} ({total})", end=end, file=sys.stderr, flush=True)
    for done, item in zip(accumulate(chain(sizes, repeat(1))), items, strict=False):
        yield item
        if time.monotonic() - shown > (0.1 if terminal else 5) or (terminal and done == total):
            print(f"{start}{label}: {done} of {total}", end=end, file=sys.stderr, flush=True)
            shown = time.monotonic()
    if terminal:
        say("")
