"""`fundline sql` runs one read-only query on the warehouse, the database of published results.

With no query, it lists the marts, which are the warehouse's tables for analysts.
"""

import sys
from argparse import Namespace
from typing import Any

import polars as pl

from fundline.checks.findings import UsageError
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.saving import check_target, flattened, save
from fundline.pipelines.store.analyst_sql import LIST_MARTS, run_query
from fundline.pipelines.store.opening import open_store


def execute(arguments: Namespace) -> int:
    formats_wanted = [option for option in (arguments.json, arguments.csv, arguments.output) if option]
    if len(formats_wanted) > 1:
        raise UsageError("give only one of --json, --csv and --output")
    check_target(arguments.output)
    query = arguments.query or LIST_MARTS
    if query == "-":
        query = sys.stdin.read()
    result = run_query(open_store(arguments.workspace), query)
    if arguments.json:
        print_json(_as_json(result))
    elif arguments.csv or arguments.output:
        save(result, arguments.output)
    else:
        _print_result(result)
    return 0


def _as_json(result: pl.DataFrame) -> list[dict[str, Any]]:
    """Return the rows with decimals as floats, and with null for infinity and NaN, which JSON cannot hold."""
    result = result.with_columns(pl.col(pl.Decimal).cast(pl.Float64))
    floats = pl.col(pl.Float64, pl.Float32)
    return result.with_columns(pl.when(floats.is_finite()).then(floats)).to_dicts()


def _print_result(result: pl.DataFrame) -> None:
    """Print the rows as a table, which is aligned right from its first column of numbers."""
    rows = []
    for row in flattened(result).iter_rows():
        rows.append([_cell_text(value) for value in row])
    numeric_positions = [position for position, dtype in enumerate(result.dtypes) if dtype.is_numeric()]
    print_table(result.columns, rows, left_aligned_columns=min(numeric_positions, default=result.width))


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)
