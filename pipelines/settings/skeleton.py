"""The files from which a new workspace is made. This imports nothing heavy."""

import tomllib
from functools import cache
from importlib.resources import files

from fundline.checks.findings import Finding

SCHEMAS = {"scheme": "scheme.schema.json", "fundline": "fundline.schema.json"}  # by the stem of the .toml file
_STILL = {
    "scheme.toml": "still has the placeholder name from `fundline init`, so its other values may be placeholders too",
    "fundline.toml": "still has the placeholder name from `fundline init`, which would head every report",
}
_REMEDIES = {
    "scheme.toml": "Replace every value with the scheme's own; or delete the folder, if it is only the example.",
    "fundline.toml": "Set name to your firm's.",
}


def skeleton(name: str) -> bytes:
    return (files("fundline.pipelines") / "skeleton" / name).read_bytes()


@cache
def _placeholder(kind: str) -> str:
    return str(tomllib.loads(skeleton(kind).decode())["name"])


def unedited(kind: str, name: str, file: str) -> list[Finding]:
    """The skeleton's values are plausible, so nothing else would show that they are not the user's."""
    doubt = Finding(_STILL[kind], _REMEDIES[kind], file, severity="warning", kind="plausibility")
    return [doubt] * (name == _placeholder(kind))
