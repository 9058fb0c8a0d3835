"""Tells the user how a command is getting on. It writes to standard error, so that results can be piped elsewhere.

A command on a terminal shows each long stage as a bar, which is erased when the stage ends. Anywhere else, such as in
a pipe or in Dagster's logs, a stage writes a plain line every few seconds.
"""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, chain, repeat
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

T = TypeVar("T")

_LOG_INTERVAL = 5  # the least time between two lines of a count, in seconds
_REDRAWS_A_SECOND = 5

_terminal: "Progress | None" = None  # draws the bars of the stages under way, if the command is on a terminal


def say(message: str) -> None:
    """Writes a line to standard error at once. It goes above any bar."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Shows progress as bars within the block, if standard error is a terminal that can redraw a line."""
    global _terminal
    _terminal = _bars_on_terminal() if sys.stderr.isatty() else None
    try:
        yield
    finally:
        erase_bars()
        _terminal = None


def erase_bars() -> None:
    """Takes every bar off the terminal, as when a stage is cut short."""
    if _terminal and _terminal.live.is_started:
        _terminal.live.stop()


def with_progress(label: str, items: Iterable[T], total: int, sizes: Iterable[int] = ()) -> Iterator[T]:
    """Passes the items on one at a time, while showing how many are done, as in "Valuing: 40 of 500".

    Each item counts as one, unless `sizes` says how many each stands for, as when an item is a batch of schemes.
    """
    running_totals = accumulate(chain(sizes, repeat(1)))  # 1, 2, 3, ... if no sizes are given
    counted_items = zip(running_totals, items, strict=False)
    if _terminal:
        return _with_bar(_terminal, label, counted_items, total)
    return _with_lines(label, counted_items, total)


def count_one_done() -> None:
    """Moves the bar on by one scheme within a batch. It does nothing in a worker process, which has no bar."""
    if _terminal and _terminal.task_ids:
        _terminal.advance(_terminal.task_ids[-1])


@contextmanager
def working_on(label: str) -> Iterator[None]:
    """Shows that a stage with nothing to count is under way."""
    if _terminal:
        with _bar(_terminal, label, total=None):
            yield
    else:
        say(label)
        yield


def _with_lines(label: str, counted_items: Iterable[tuple[int, T]], total: int) -> Iterator[T]:
    say(f"{label} ({total})")
    last_shown = time.monotonic()
    for done, item in counted_items:
        yield item
        if time.monotonic() - last_shown > _LOG_INTERVAL:
            say(f"{label}: {done} of {total}")
            last_shown = time.monotonic()


def _with_bar(bars: "Progress", label: str, counted_items: Iterable[tuple[int, T]], total: int) -> Iterator[T]:
    with _bar(bars, label, total) as task:
        for done, item in counted_items:
            yield item
            bars.update(task, completed=done)


@contextmanager
def _bar(bars: "Progress", label: str, total: int | None) -> Iterator["TaskID"]:
    task = bars.add_task(label, total=total)
    try:
        bars.start()
        bars.console.show_cursor()  # a process that is killed could not bring back a hidden cursor
        yield task
    finally:
        if bars.task_ids == [task]:
            erase_bars()
        bars.remove_task(task)


def _bars_on_terminal() -> "Progress | None":
    # Rich is imported only here, so that a command with no terminal does not wait for it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False)
    if not console.is_interactive:
        return None
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        refresh_per_second=_REDRAWS_A_SECOND,
        redirect_stdout=sys.stdout.isatty(),  # results that are piped must stay in their pipe
    )
