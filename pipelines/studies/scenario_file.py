"""A user's own scenarios."""

from dataclasses import replace

import polars as pl

from fundline.checks.findings import Refusal
from fundline.checks.scenarios import RETURN_COLUMNS, SCENARIOS, YIELD_COLUMNS
from fundline.models.arrays import Floats
from fundline.models.scenarios.paths import Paths
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.workspace.input_file import InputFile


def read_scenarios(file: InputFile) -> tuple[Paths, Reading]:
    """Paths are numbered in the order in which they first appear."""
    try:
        reading = read_table(file, SCENARIOS)
    except Refusal as refusal:  # no settings describe this file, so its headings cannot be mapped there
        remedy = "Use the headings in docs/scenarios.md."
        found = (replace(each, remedy=remedy) if ".toml" in each.remedy else each for each in refusal.findings)
        raise Refusal(*found) from None
    rows = reading.frame.sort(pl.col("row").min().over("path"), "year")
    count = rows["path"].n_unique()

    def at_dates(column: str) -> Floats:
        return rows[column].to_numpy().reshape(count, -1)

    def over_years(column: str) -> Floats:
        return at_dates(column)[:, 1:]

    given = (name for name, column in RETURN_COLUMNS.items() if column in rows and rows.filter(year=1)[column].count())
    returns = {name: over_years(RETURN_COLUMNS[name]) for name in given}
    yields = {name: at_dates(column) for name, column in YIELD_COLUMNS.items()}
    return Paths(1, over_years("inflation"), over_years("salary_growth"), returns, **yields), reading
