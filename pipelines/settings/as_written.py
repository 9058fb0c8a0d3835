"""Glances at a scheme.toml without checking it, to tell which scheme a folder holds before any run reads it."""

from contextlib import suppress
from typing import Any

from fundline.checks.findings import Refusal
from fundline.pipelines.settings.toml_file import read_toml
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


def settings_as_written(workspace: Workspace, scheme: str) -> dict[str, Any]:
    """A scheme's settings. They are empty if the file cannot be read, which a run reports."""
    with suppress(Refusal):
        return read_toml(_settings_file(workspace, scheme))
    return {}


def former_names(workspace: Workspace, scheme: str) -> list[str]:
    """The names in a scheme's `formerly`."""
    names = None
    with suppress(Refusal):
        file = _settings_file(workspace, scheme)
        text = file.text()
        if "formerly" in text or "\\" in text:  # few files need parsing, though a quoted key may have escapes in it
            names = read_toml(file).get("formerly")
    return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []


def _settings_file(workspace: Workspace, scheme: str) -> InputFile:
    return InputFile.read(workspace.scheme_folder(scheme) / "scheme.toml")
