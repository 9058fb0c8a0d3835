"""Checks, for `fundline verify`, the figures that compare months, such as a year's change in surplus.

Those *comparisons* are made with the reports, out of published figures, and `store/comparisons.py` keeps them. Each is
worked out again here from its formula and its inputs' stored values. The inputs themselves are verified with the runs.
"""

import ast
import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from math import fsum, isclose
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP
from fundline.pipelines.audit.integrity import CheckedFiles, Fault, altered_figures
from fundline.pipelines.reporting.derivations import COMPARISON_MARK
from fundline.pipelines.store.comparisons import ComparisonsFile, comparisons_files
from fundline.pipelines.store.nodes import FIGURE_COLUMNS_LISTED, Row
from fundline.pipelines.store.parquet import scan_batches, scan_files
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.pending import SUPERSEDED_FOLDER
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import FIRM
from fundline.reports.derivations import subjects_in

_OPERATORS: dict[type[ast.AST], Callable[[float, float], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
}
_ROUNDING_ERROR = 1e-8  # as a share of the size of the numbers, since an id fixes only nine figures of its value


def check_comparisons(store: Store, month: date | None, schemes: Collection[str]) -> CheckedFiles:
    """Checks the comparisons made for one month's pages or for all, and that none which a page has is missing.

    If any `schemes` are named, only their figures and pages are checked.
    """
    renames = Renames.of(store)
    valuations = scan_files([store.run(run) / "valuations.parquet" for run in store.runs()]).collect()
    # An audit pack has one scheme's month, and neither the firm's totals nor the months that comparisons rest on.
    if FIRM not in valuations["scheme"]:
        return CheckedFiles(0, [])
    published = valuations.filter("published").with_columns(renames.in_columns("scheme"))
    names = {name for scheme in schemes for name in renames.all_names(scheme)}

    files_checked = 0
    faults: list[Fault] = []
    for page_month in sorted(set(published["date"]) if month is None else {month}):
        kept_ids: set[str] = set()
        for file in comparisons_files(store, page_month):
            files_checked += 1
            if not file.is_intact:
                finding = Finding("has been altered", RESTORE_FROM_BACKUP, store.name_in_workspace(file.path))
                faults.append(Fault("record", finding))
                continue
            figures = file.figures().filter(pl.col("scheme").is_in(list(names)) if names else True)
            kept_ids.update(figures["id"])
            faults += _figure_faults(store, file, figures, published.filter(pl.col("date") <= page_month))
        faults += _page_faults(store, page_month, names, kept_ids)
    return CheckedFiles(files_checked, faults)


def _figure_faults(
    store: Store, file: ComparisonsFile, figures: pl.DataFrame, published: pl.DataFrame
) -> Iterator[Fault]:
    """A fault if any of a file's figures does not match its id, or is not what its formula gives."""
    values = dict(figures.select("id", "value").iter_rows())
    input_ids = set(figures["input_ids"].explode()) - values.keys()
    schemes = [Renames.of(store).present_name(scheme) for scheme in set(figures["scheme"])]
    batches = published.filter(pl.col("scheme").is_in(schemes)).select("run", "batch")
    places = [BatchPlace(*row) for row in batches.unique().iter_rows()]
    if places:
        inputs = scan_batches(store, places, "figures").filter(pl.col("id").is_in(list(input_ids)))
        values |= dict(inputs.select("id", "value").collect().iter_rows())

    altered_ids = {row["id"] for row in altered_figures(figures, file.calculation_version)}
    wrong = [row for row in figures.iter_rows(named=True) if row["id"] in altered_ids or not _follows(row, values)]
    if wrong:
        problem = f"has comparisons that do not follow from the published figures: {len(wrong):,} in all"
        finding = Finding(problem, RESTORE_FROM_BACKUP, store.name_in_workspace(file.path))
        yield Fault("figure", finding, [{name: row[name] for name in FIGURE_COLUMNS_LISTED} for row in wrong])


def _follows(figure: Row, values: Mapping[str, float]) -> bool:
    """Whether a figure's inputs are all stored, and its formula gives its value from theirs."""
    try:
        inputs = {name: values[id] for name, id in zip(figure["input_names"], figure["input_ids"], strict=True)}
        result = _evaluated(ast.parse(figure["formula"], mode="eval").body, inputs)
    except (KeyError, SyntaxError, ValueError, ZeroDivisionError):
        return False
    size = fsum(map(abs, inputs.values())) if figure["unit"] == figure["currency"] else 1 + abs(result)
    return isclose(result, figure["value"], rel_tol=0, abs_tol=_ROUNDING_ERROR * size)


def _evaluated(formula: ast.expr, inputs: Mapping[str, float]) -> float:
    """The value of a formula that is plain arithmetic. A comparison, such as `margin < 0`, is 1 if it holds."""
    match formula:
        case ast.Name(id=name):
            return inputs[name]
        case ast.Constant(value=int(number)):
            return number
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_evaluated(operand, inputs)
        case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
            return float(_OPERATORS[type(op)](_evaluated(left, inputs), _evaluated(right, inputs)))
    raise ValueError("the formula is not plain arithmetic")


def _page_faults(store: Store, month: date, names: Collection[str], kept_ids: set[str]) -> Iterator[Fault]:
    """A fault for each of a month's pages, current or superseded, with a comparison that the store does not have."""
    for folder in (store.output, *sorted(store.output.glob(f"{SUPERSEDED_FOLDER}/*"))):
        for page in sorted(folder.glob(f"{month:%Y-%m}/*/*.html")):
            if (not names or page.parent.name in names) and not _comparisons_in(page) <= kept_ids:
                problem = f"has figures that are missing from store/comparisons/{month:%Y-%m}, so cannot be traced"
                remedy = "Restore that folder from a backup; or, if the page is a draft, delete it and run the month."
                yield Fault("report", Finding(problem, remedy, store.name_in_workspace(page)))


def _comparisons_in(page: Path) -> set[str]:
    """The ids of the comparisons among a page's derivations. A damaged page has none, and its own seal shows that."""
    try:
        subjects = subjects_in(page.read_bytes())
    except (ValueError, TypeError, AttributeError, KeyError):
        return set()
    return {id for id, subject in subjects.items() if str(subject).endswith(COMPARISON_MARK)}
