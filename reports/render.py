"""Runs Quarto, or the embedded Pandoc and Typst, on a .qmd document."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc

from fundline.reports.canvas import FONTS

_TIME_LIMIT = 1800  # seconds
# By format: Quarto's name for it, and what Pandoc needs in place of the document's header.
_TARGETS = {
    "html": ("html", ("--standalone", "--embed-resources", "--wrap=none", "--css=report.css", "--output=report.html")),
    "pdf": ("typst", ("--template=page.typ", "--lua-filter=print.lua", "--wrap=none", "--output=report.typ")),
    "docx": ("docx", ("--lua-filter=print.lua", "--output=report.docx")),
}


class RenderError(Exception):
    pass


@dataclass(frozen=True)
class Engine:
    quarto: str | None = None  # its path

    @classmethod
    def choose(cls, setting: str) -> "Engine":
        quarto = None if setting == "embedded" else shutil.which("quarto")
        if setting == "quarto" and not quarto:
            raise RenderError("Quarto is not on the PATH")
        return cls(quarto)

    @property
    def name(self) -> str:
        return "Quarto" if self.quarto else "the embedded Pandoc"

    def render(self, source: str, format: str, beside: Mapping[str, bytes]) -> bytes:
        """`beside` has the files that the source names."""
        target, options = _TARGETS[format]
        with TemporaryDirectory(prefix="fundline-") as name:
            folder = Path(name)
            for file, data in {"report.qmd": source.encode(), **beside}.items():
                (folder / file).write_bytes(data)
            if self.quarto:
                self._run(folder, self.quarto, "render", "report.qmd", "--to", target)
            else:
                self._run(folder, pypandoc.get_pandoc_path(), "report.qmd", "--from=markdown", *options)
                if format == "pdf":
                    return typeset(folder / "report.typ", "pdf")
            if not (made := folder / f"report.{format}").exists():
                raise RenderError(f"{self.name} wrote nothing")
            return made.read_bytes()

    def _run(self, folder: Path, *command: str) -> None:
        # Deno, under Quarto, would otherwise look for a newer version of itself.
        offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
        try:
            done = subprocess.run(command, cwd=folder, env=offline, capture_output=True, timeout=_TIME_LIMIT)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise RenderError(f"{self.name} did not run: {error}") from None
        if done.returncode:
            raise RenderError(f"{self.name} failed: {done.stderr.decode(errors='replace').strip()[-400:]}")


def typeset(source: Path, format: str) -> bytes:
    import typst  # only for what is printed

    try:
        made = typst.compile(str(source), format=format, ppi=200)  # type: ignore[call-overload,unused-ignore]
    except typst.TypstError as error:
        raise RenderError(f"Typst failed: {error}") from None
    assert isinstance(made, bytes)
    return made


def as_png(picture: bytes, suffix: str) -> bytes:
    """Word shows no SVG that lacks a PNG beside it."""
    with TemporaryDirectory(prefix="fundline-") as name:
        (Path(name) / f"picture{suffix}").write_bytes(picture)
        page = (
            "#set page(width: auto, height: auto, margin: 0pt, fill: white)\n"
            f"#set text(font: ({', '.join(map(json.dumps, FONTS))}))\n"
            f'#image("picture{suffix}", width: 18cm)'
        )
        (source := Path(name) / "picture.typ").write_text(page, "utf-8")
        return typeset(source, "png")
