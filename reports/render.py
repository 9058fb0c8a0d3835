"""A .qmd document to one self-contained HTML page, by Quarto or by the embedded Pandoc."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc

_STYLE = files("fundline.reports") / "templates" / "report.css"
_TIME_LIMIT = 600  # seconds


class RenderError(Exception):
    pass


@dataclass(frozen=True)
class Engine:
    name: str
    command: tuple[str, ...]

    @classmethod
    def choose(cls, setting: str) -> "Engine":
        if setting != "embedded" and (quarto := shutil.which("quarto")):
            return cls("Quarto", (quarto, "render", "report.qmd", "--to", "html"))
        if setting == "quarto":
            raise RenderError("Quarto is not on the PATH")
        options = ("--from=markdown", "--standalone", "--embed-resources", "--wrap=none", "--css=report.css")
        return cls(
            "the embedded Pandoc",
            (pypandoc.get_pandoc_path(), "report.qmd", *options, "--output=report.html"),
        )

    def render(self, source: str) -> bytes:
        with TemporaryDirectory(prefix="fundline-") as name:
            folder = Path(name)
            (folder / "report.qmd").write_text(source, encoding="utf-8")
            (folder / "report.css").write_bytes(_STYLE.read_bytes())
            # Deno, under Quarto, would otherwise look for a newer version of itself.
            offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
            try:
                done = subprocess.run(self.command, cwd=folder, env=offline, capture_output=True, timeout=_TIME_LIMIT)
            except (OSError, subprocess.TimeoutExpired) as error:
                raise RenderError(f"{self.name} did not run: {error}") from None
            if done.returncode or not (folder / "report.html").exists():
                raise RenderError(f"{self.name} failed: {done.stderr.decode(errors='replace').strip()[-400:]}")
            return (folder / "report.html").read_bytes()
