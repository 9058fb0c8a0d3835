"""Reads a user's own economic paths, from the file that is given with --scenarios.

The file has a row for each path and year. Year 0 has only the opening yields.
"""

from dataclasses import replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.checks.scenarios import RETURN_COLUMNS, SCENARIOS, YIELD_COLUMNS
from fundline.models.arrays import Floats
from fundline.models.scenarios.paths import Paths
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.workspace.input_file import InputFile


def read_scenarios(file: InputFile) -> tuple[Paths, Reading]:
    """Returns the file's paths in the order in which they first appear, and the checked table with its warnings.

    The checks ensure that every path has the same years, so each column can be reshaped to have a row for each path.
    """
    try:
        reading = read_table(file, SCENARIOS)
    except Refusal as refusal:
        raise Refusal(*map(_without_advice_on_settings, refusal.findings)) from None
    first_row_of_path = pl.col("row").min().over("path")
    rows = reading.frame.sort(first_row_of_path, "year")
    path_count = rows["path"].n_unique()

    def by_date(column: str) -> Floats:
        return rows[column].to_numpy().reshape(path_count, -1)

    def by_year(column: str) -> Floats:
        return by_date(column)[:, 1:]  # year 0 has no growth or returns

    def is_filled_in(column: str) -> bool:
        return column in rows and rows.filter(year=1)[column].count() > 0

    paths = Paths(
        steps_a_year=1,
        inflation=by_year("inflation"),
        salary_growth=by_year("salary_growth"),
        returns={name: by_year(column) for name, column in RETURN_COLUMNS.items() if is_filled_in(column)},
        **{name: by_date(column) for name, column in YIELD_COLUMNS.items()},
    )
    return paths, reading


def _without_advice_on_settings(finding: Finding) -> Finding:
    """Replaces any advice to rename a column in the settings, since no settings describe a file of scenarios."""
    if ".toml" in finding.remedy:
        return replace(finding, remedy="Use the headings in docs/scenarios.md.")
    return finding
