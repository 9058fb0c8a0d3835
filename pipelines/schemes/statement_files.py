"""Finds the files that hold a scheme's asset statements."""

from pathlib import Path

from fundline.checks.columns import ASSETS
from fundline.pipelines.workspace.paths import Workspace


def statement_files(workspace: Workspace, scheme: str) -> list[Path]:
    """The paths of a scheme's statements. If it has none, the one path is assets.csv, which is then asked for."""
    return [workspace.table_file(scheme, ASSETS.name) or workspace.scheme_folder(scheme) / "assets.csv"]
