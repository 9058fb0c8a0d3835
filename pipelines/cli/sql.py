"""fundline sql"""

import sys
from argparse import Namespace

import polars as pl

from fundline.checks.findings import UsageError
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.saving import check_target, flat, save
from fundline.pipelines.store.analyst_sql import MARTS, select
from fundline.pipelines.store.opening import open_store


def execute(arguments: Namespace) -> int:
    if sum(map(bool, (arguments.json, arguments.csv, arguments.output))) > 1:
        raise UsageError("give only one of --json, --csv and --output")
    check_target(arguments.output)
    statement = sys.stdin.read() if arguments.query == "-" else arguments.query or MARTS
    rows = select(open_store(arguments.workspace), statement)
    if arguments.json:
        numbers = rows.with_columns(pl.col(pl.Decimal).cast(pl.Float64))
        real = pl.col(pl.Float64, pl.Float32)
        print_json(numbers.with_columns(pl.when(real.is_finite()).then(real)).to_dicts())
    elif arguments.csv or arguments.output:
        save(rows, arguments.output)
    else:
        cells = (
            ["" if each is None else f"{each:.12g}" if isinstance(each, float) else str(each) for each in row]
            for row in flat(rows).iter_rows()
        )
        print_table(
            rows.columns, cells, next((at for at, kind in enumerate(rows.dtypes) if kind.is_numeric()), rows.width)
        )
    return 0
