"""Publishes a run's figures, its warehouse (the analysts' database) and its reports together, or not at all.

All three are first made in one temporary folder, the *staged* folder. Renaming that folder to store/pending is the
moment of publication. Each remaining step can be repeated, so if the process is killed, the next process to lock the
store can finish them. They are done in this order, so that no report ever contradicts the figures:

1. Pages gain or lose the banner that says "held back", and those that are out of date move to output/superseded/.
2. The run's folder moves to store/runs/, and the figures that compare months move to store/comparisons/.
3. The new warehouse replaces warehouse.duckdb.
4. The new reports move to output/.
"""

import json
from collections.abc import Iterable
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.atomic import flush, move, move_out, remove

PENDING_FOLDER = "pending"  # in store/
NEXT_WAREHOUSE = "next.duckdb"  # in the pending folder
SUPERSEDED_FOLDER = "superseded"  # in output/
OTHER_FORMATS = ("pdf", "docx", "xlsx")  # a report's HTML page may have these beside it

_OUTDATED_LIST = "outdated.json"  # in the pending folder: where each outdated page is, and where it is to go
_CLOSE_IT = "Close the program that has it open, and run again."


def check_replaceable(warehouse: Path) -> None:
    """Refuses if the warehouse file could not be replaced, because another program has it open on Windows."""
    try:
        move(warehouse, warehouse)  # Windows will not rename an open file, even to its own name
    except FileNotFoundError:
        pass
    except PermissionError:
        remedy = f"{_CLOSE_IT} Nothing was published or lost."
        raise Refusal(Finding("cannot be replaced", remedy, warehouse.name)) from None


def replace_warehouse(new_file: Path, warehouse: Path) -> None:
    try:
        # A program that wrote to the old file may have left a log of its unsaved changes, warehouse.duckdb.wal. DuckDB
        # would apply those changes to the new file on opening it, so the log is deleted.
        remove(warehouse.with_name(warehouse.name + ".wal"))
        move_out(new_file, warehouse)
    except PermissionError:
        remedy = f"{_CLOSE_IT} The figures are safe in the store, where Fundline's own commands read them."
        raise Refusal(Finding("cannot be replaced, so is out of date", remedy, warehouse.name)) from None


def publish(store_root: Path, staged: Path, outdated_pages: Iterable[str], superseded_as: str) -> None:
    """Publishes all that is in the `staged` folder.

    `outdated_pages` are paths within output/. They move to the folder named `superseded_as` in output/superseded/.
    """
    destinations = {page: f"{SUPERSEDED_FOLDER}/{superseded_as}/{page}" for page in outdated_pages}
    (staged / _OUTDATED_LIST).write_text(json.dumps(destinations), "ascii")
    flush(staged, *staged.rglob("*"))
    move(staged, store_root / PENDING_FOLDER)
    flush(store_root)
    move_into_place(store_root)


def move_into_place(store_root: Path) -> None:
    """Moves whatever is still in store/pending to where it belongs. The caller must hold the store's lock."""
    pending = store_root / PENDING_FOLDER
    output = store_root.parent / "output"
    if not pending.is_dir():
        return
    # The pending folder has one run, or none if a process moved the run (step 2) and was then killed. In that case
    # step 1 must not be repeated: step 4 may have begun, and a new report has the same name as the one it replaces.
    for run in list(pending.glob("runs/*")):
        _set_banners(store_root, run)
        _move_outdated_reports(pending, output)
        _move(run, store_root / "runs" / run.name)
        flush(store_root / "runs")
    for comparisons in list(pending.glob("comparisons/*/*.parquet")):  # the figures of the new reports' comparisons
        target = store_root / comparisons.relative_to(pending)
        target.parent.mkdir(parents=True, exist_ok=True)
        move(comparisons, target)
    try:
        if (pending / NEXT_WAREHOUSE).exists():
            replace_warehouse(pending / NEXT_WAREHOUSE, store_root.parent / "warehouse.duckdb")
    finally:  # the reports agree with the store, so they go out even if the warehouse could not be replaced
        _move_new_reports(pending, output)
        remove(pending)


def _set_banners(store_root: Path, run_folder: Path) -> None:
    # These are imported here because they import this module.
    from fundline.pipelines.store.banners import set_banners_for_run
    from fundline.pipelines.store.paths import Store

    set_banners_for_run(Store(store_root), run_folder)


def _move_outdated_reports(pending: Path, output: Path) -> None:
    destinations = json.loads((pending / _OUTDATED_LIST).read_bytes())
    months_with_reports = {folder.name for folder in output.glob("*")}
    for page, destination in destinations.items():
        if page.partition("/")[0] not in months_with_reports:
            continue
        for format in (*OTHER_FORMATS, "html"):
            report = (output / page).with_suffix(f".{format}")
            if report.exists():
                _move(report, (output / destination).with_suffix(f".{format}"))


def _move_new_reports(pending: Path, output: Path) -> None:
    """Moves the schemes' reports first, since the firm's page links to them."""
    schemes_reports = list(pending.glob("output/*/*/*"))  # output/MONTH/SCHEME/REPORT
    firms_reports = list(pending.glob("output/*/index.*"))
    for report in schemes_reports + firms_reports:
        if report.is_file():
            _move(report, output / report.relative_to(pending / "output"))


def _move(source: Path, target: Path) -> None:
    """Moves a report, or a run's folder, to its place."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            move(source, target)
        else:
            move_out(source, target)
    except PermissionError:
        remedy = "Close any program that has it open, check its folder's permissions, and run again. Nothing is lost."
        raise Refusal(Finding(f"cannot take the place of {target}", remedy, str(source))) from None
