"""The SQL scripts that define the warehouse, which is the DuckDB database that analysts query.

`migrations/` creates the tables. Each of its scripts is applied to a warehouse once, in order of name.
`marts/` creates the views that analysts query. Its scripts are all run again whenever the warehouse is built.
`daily_marts/` does the same for the daily estimates, once the workspace has any.
"""

from importlib.resources import files
from typing import Literal


def scripts(folder: Literal["migrations", "marts", "daily_marts"]) -> dict[str, str]:
    """The text of each script in the folder, by file name, in the order in which the scripts are to be run."""
    paths = sorted((files(__name__) / folder).iterdir(), key=lambda path: path.name)
    return {path.name: path.read_text(encoding="utf-8") for path in paths if path.name.endswith(".sql")}
