"""Reads the skeleton: the starter files that `fundline init` copies into a new firm's folder, and their JSON Schemas.

This module imports no large library, so that the commands that use it start quickly.
"""

import tomllib
from functools import cache
from importlib.resources import files

from fundline.checks.findings import Finding

SCHEMAS = {"scheme": "scheme.schema.json", "fundline": "fundline.schema.json"}  # by the stem of the .toml file
_UNEDITED_PROBLEMS = {
    "scheme.toml": "still has the placeholder name from `fundline init`, so its other values may be placeholders too",
    "fundline.toml": "still has the placeholder name from `fundline init`, which would head every report",
}
_UNEDITED_REMEDIES = {
    "scheme.toml": "Replace every value with the scheme's own; or delete the folder, if it is only the example.",
    "fundline.toml": "Set name to your firm's.",
}


def skeleton(name: str) -> bytes:
    """Return the contents of one of the files in pipelines/skeleton."""
    return (files("fundline.pipelines") / "skeleton" / name).read_bytes()


@cache
def _placeholder_name(kind: str) -> str:
    return str(tomllib.loads(skeleton(kind).decode())["name"])


def unedited_warnings(kind: str, name: str, file: str) -> list[Finding]:
    """Return a warning on `file` if its `name` setting is still the skeleton's, and otherwise an empty list.

    `kind` is "scheme.toml" or "fundline.toml". The skeleton's values are plausible, so no other check would show that
    the user has not replaced them.
    """
    if name != _placeholder_name(kind):
        return []
    return [Finding(_UNEDITED_PROBLEMS[kind], _UNEDITED_REMEDIES[kind], file, severity="warning", kind="plausibility")]
