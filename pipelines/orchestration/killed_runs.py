"""Marks a run as failed in Dagster's history if its process was killed. Dagster would show it as running for ever.

While a run is under way, it holds a lock on a file that is named for the run. The system frees a lock when its holder
dies, so a file whose lock is free was left by a run that was killed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import remove
from fundline.pipelines.workspace.paths import Workspace


@contextmanager
def noted_as_running(context: dg.AssetExecutionContext, workspace: Workspace) -> Iterator[None]:
    """Holds this run's lock during the `with` block, having first failed any earlier run that was killed."""
    fail_killed_runs(context.instance, workspace)
    folder = _folder(workspace)
    folder.parent.mkdir(mode=0o700, exist_ok=True)  # the store starts readable by its owner alone
    folder.mkdir(exist_ok=True)
    marker = folder / f"{context.run.run_id}.run"
    try:
        with FileLock(marker.with_suffix(".lock"), thread_local=False):
            marker.touch()
            try:
                yield
            finally:
                remove(marker)
    finally:
        _remove_lock(marker)


def fail_killed_runs(instance: dg.DagsterInstance, workspace: Workspace) -> None:
    """Fails each run of the workspace that this instance, which is Dagster's history, wrongly has as under way."""
    for marker in sorted(_folder(workspace).glob("*.run")):
        run = instance.get_run_by_id(marker.stem)
        if run is None:  # it was started by another installation of Dagster
            continue
        with suppress(Timeout):
            with FileLock(marker.with_suffix(".lock"), blocking=False):
                if marker.exists() and not run.is_finished:
                    instance.report_run_failed(run, "The run's process was killed. What it had published stands.")
                remove(marker)
            _remove_lock(marker)


def _folder(workspace: Workspace) -> Path:
    return Store.of(workspace).root / "running"


def _remove_lock(marker: Path) -> None:
    with suppress(OSError):  # on Windows, another process may be testing the lock
        marker.with_suffix(".lock").unlink()
