"""Puts a run, its warehouse and its pages in place together.

All are made in one folder. Renaming that to store/pending is the moment of publication. What follows is only renames,
which whoever next takes the store's lock can finish. In their order, no page ever contradicts the figures.
"""

import errno
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.atomic import flush, write_whole

FOLDER, WAREHOUSE, SUPERSEDED = "pending", "next.duckdb", "superseded"
OTHER_FORMATS = ("pdf", "docx", "xlsx")  # a page may have these beside it
_OUTDATED = "outdated.json"
_CLOSE = "Close the program that has it open, and run again."


def check_replaceable(warehouse: Path) -> None:
    """Windows will not rename a file that is open, even to its own name."""
    try:
        warehouse.replace(warehouse)
    except FileNotFoundError:
        pass
    except PermissionError:
        remedy = f"{_CLOSE} Nothing was published or lost."
        raise Refusal(Finding("cannot be replaced", remedy, warehouse.name)) from None


def replace_warehouse(new: Path, warehouse: Path) -> None:
    try:
        # Another program's log belongs to the old file, and must not be replayed on the new.
        warehouse.with_name(warehouse.name + ".wal").unlink(missing_ok=True)
        new.replace(warehouse)
    except PermissionError:
        remedy = f"{_CLOSE} The figures are safe in the store, where Fundline's own commands read them."
        raise Refusal(Finding("cannot be replaced, so is out of date", remedy, warehouse.name)) from None


def publish(store: Path, staged: Path, outdated: Iterable[str], kept_in: str) -> None:
    """`outdated` are pages, by their paths in output/, that move to output/superseded/`kept_in`."""
    moves = {page: f"{SUPERSEDED}/{kept_in}/{page}" for page in outdated}
    (staged / _OUTDATED).write_text(json.dumps(moves), "ascii")
    flush(staged, *staged.rglob("*"))
    staged.rename(store / FOLDER)
    flush(store)
    finish(store)


def finish(store: Path) -> None:
    """The caller holds the store's lock."""
    pending, output = store / FOLDER, store.parent / "output"
    if not pending.is_dir():
        return
    for run in list(pending.glob("runs/*")):
        for page, kept in json.loads((pending / _OUTDATED).read_bytes()).items():
            for suffix in (f".{each}" for each in (*OTHER_FORMATS, "html")):
                if (report := (output / page).with_suffix(suffix)).exists():
                    _move(report, (output / kept).with_suffix(suffix))
        _move(run, store / "runs" / run.name)
        flush(store / "runs")
    try:
        if (pending / WAREHOUSE).exists():
            replace_warehouse(pending / WAREHOUSE, store.parent / "warehouse.duckdb")
    finally:
        # The firm's page goes after those that it links to.
        for page in filter(Path.is_file, [*pending.glob("output/*/*/*"), *pending.glob("output/*/index.*")]):
            _move(page, output / page.relative_to(pending / "output"))
        shutil.rmtree(pending)


def _move(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    except PermissionError:
        remedy = "Close any program that has it open, check its folder's permissions, and run again. Nothing is lost."
        raise Refusal(Finding(f"cannot take the place of {target}", remedy, str(source))) from None
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        write_whole(target, source.read_bytes())  # output/ is on another disk
        source.unlink()
