"""Loads Great Expectations in a second process, while the command is loading everything else.

The library takes longer to load than all the others together, and any run with new market data needs it. The process
only answers questions: it reads and writes no file. If it fails, the command does the work itself.

This module imports no large library, so that the process can be started first.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path

from fundline.pipelines.runtime import worker_process
from fundline.pipelines.workspace.interruption import ctrl_c_deferred

_SECONDS_TO_END = 1


def may_have_new_market_data(workspace_folder: Path) -> bool:
    """Whether a file has come into market/ since the warehouse was last built. A wrong guess costs only time."""
    try:
        arrivals = [path.stat().st_ctime for path in (workspace_folder / "market").rglob("*")]
        warehouse = workspace_folder / "warehouse.duckdb"
        last_built = warehouse.stat().st_mtime if warehouse.exists() else 0
    except OSError:
        return False
    return any(arrival > last_built for arrival in arrivals)


@contextmanager
def checker_process() -> Iterator[None]:
    """Has the second process test every table that is validated within the block."""
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_answer_questions, args=(theirs,), daemon=True)
    with ctrl_c_deferred():
        process.start()
    theirs.close()

    def ask(suite_as_json: str, packed_table: bytes) -> str | None:
        try:
            ours.send((suite_as_json, packed_table))
            result: str = ours.recv()
        except (EOFError, OSError):
            return None
        return result

    try:
        from fundline.checks import validating

        with validating.asking_first(ask):
            yield
    finally:
        ours.close()  # this tells the process to end, which it does at once unless it is still loading
        process.join(_SECONDS_TO_END)
        process.kill()


def _answer_questions(connection: Connection) -> None:
    worker_process.start_local_worker()
    with suppress(Exception):  # the command has ended, or else will meet the same error itself and report it
        from fundline.checks import validating

        validating.load_library()
        while True:
            connection.send(validating.validated_here(*connection.recv()))
