"""The warehouse's definition: migrations, applied once and in order, and marts, remade on each build."""

from importlib.resources import files
from typing import Literal


def scripts(folder: Literal["migrations", "marts"]) -> dict[str, str]:
    """Each script's text by its file name, in order."""
    found = sorted((files(__name__) / folder).iterdir(), key=lambda script: script.name)
    return {script.name: script.read_text(encoding="utf-8") for script in found if script.name.endswith(".sql")}
