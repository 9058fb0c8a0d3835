"""Makes Ctrl-C stop a command, and its worker processes, promptly and without a traceback.

Ctrl-C sends the signal SIGINT to the command and to every worker. Python turns that into a `KeyboardInterrupt` wherever
the program happens to be, and a library may then wrap it in an error of its own, or lose it.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from fundline.pipelines.workspace.progress import erase_bars

_EXIT_STATUS = 130  # as shells report Ctrl-C
_MESSAGE = "Interrupted. What was published stands."
_INTERRUPTIONS = ("KeyboardInterrupt", "DagsterExecutionInterruptedError")  # by name, as Dagster is slow to load
_SECONDS_BEFORE_REPEATING = 0.05


def with_causes(error: BaseException | None) -> list[BaseException]:
    """An exception, then its cause, and so on. The chain can be a circle, as when Dagster raises an error again."""
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain


def is_interruption(error: BaseException | None) -> bool:
    """Whether an exception is Ctrl-C, or is an error that Ctrl-C caused."""
    return any(type(cause).__name__ in _INTERRUPTIONS for cause in with_causes(error))


def _can_handle_ctrl_c() -> bool:
    """False in a thread, which may not handle signals, and in a process that was told to ignore Ctrl-C."""
    return threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT))


class CommandsCtrlC:
    """Handles Ctrl-C for a command. The first lets the command tidy up, and a second ends the process at once.

    Ending at once is safe, since the store survives a process that is killed.
    """

    def __init__(self) -> None:
        self.was_pressed = False
        self._was_reported = False

    @contextmanager
    def listening(self, then_exit: bool) -> Iterator[None]:
        """Handles Ctrl-C within the block. Set `then_exit` if the process ends after it, to cover Python's ending."""
        if not _can_handle_ctrl_c():
            yield
            return
        earlier_hook = sys.unraisablehook

        def repeat_if_lost(lost: Any) -> None:
            # Python cannot raise an exception from some places, such as a callback of the garbage collector.
            if is_interruption(lost.exc_value):
                self.was_pressed = False
                threading.Timer(_SECONDS_BEFORE_REPEATING, _thread.interrupt_main).start()
            elif not self.was_pressed:  # an object that was left half made may fail as it is discarded
                earlier_hook(lost)

        earlier_handler = signal.signal(signal.SIGINT, self._interrupt)
        sys.unraisablehook = repeat_if_lost
        try:
            yield
        finally:
            if then_exit:
                signal.signal(signal.SIGINT, self._exit)
            else:
                signal.signal(signal.SIGINT, earlier_handler)
                sys.unraisablehook = earlier_hook

    def report(self) -> int:
        """Says, once only, that the command was interrupted. Returns the exit status."""
        if not self._was_reported:
            self._was_reported = True
            erase_bars()
            print(_MESSAGE, file=sys.stderr, flush=True)
        return _EXIT_STATUS

    def _interrupt(self, *_: object) -> NoReturn:
        if self.was_pressed:
            self._exit()
        self.was_pressed = True
        raise KeyboardInterrupt

    def _exit(self, *_: object) -> NoReturn:
        with suppress(OSError, RuntimeError):  # standard error may be closed, or in the middle of another line
            self.report()
        os._exit(_EXIT_STATUS)


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Holds Ctrl-C over until the block ends. A worker started in the block holds it over until it calls `listen`."""
    if not _can_handle_ctrl_c():
        yield
        return
    presses = []
    earlier_handler = signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    _block_ctrl_c(True)
    try:
        yield
    finally:
        _block_ctrl_c(False)
        signal.signal(signal.SIGINT, earlier_handler)
        if presses:
            signal.raise_signal(signal.SIGINT)


def _block_ctrl_c(is_blocked: bool) -> None:
    if sys.platform != "win32":  # Windows cannot block a signal
        signal.pthread_sigmask(signal.SIG_BLOCK if is_blocked else signal.SIG_UNBLOCK, [signal.SIGINT])


class WorkersCtrlC:
    """Handles Ctrl-C for a worker, which gives up its present batch and any later ones.

    An exception in a batch goes back to the command. Anywhere else the worker would print it, so none is raised there.
    """

    def __init__(self) -> None:
        self._was_pressed = False
        self._is_working = False

    def listen(self) -> None:
        if _can_handle_ctrl_c():
            signal.signal(signal.SIGINT, self._interrupt)
            sys.unraisablehook = self._print_unless_interrupted
        _block_ctrl_c(False)

    @contextmanager
    def stopping_work(self) -> Iterator[None]:
        """Raises `KeyboardInterrupt` if Ctrl-C is pressed before or during the block, even if the block catches it."""
        try:
            self._is_working = True
            if self._was_pressed:
                raise KeyboardInterrupt
            yield
        finally:
            self._is_working = False
            if self._was_pressed:
                raise KeyboardInterrupt

    def _interrupt(self, *_: object) -> None:
        self._was_pressed = True
        if self._is_working:
            self._is_working = False
            raise KeyboardInterrupt

    def _print_unless_interrupted(self, lost: Any) -> None:
        if not self._was_pressed:
            sys.__unraisablehook__(lost)
