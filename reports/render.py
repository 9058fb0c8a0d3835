"""Runs the program that turns a report's source, a Quarto Markdown (.qmd) document, into HTML, PDF or Word.

That program, the engine, is Quarto if it is installed. Otherwise it is the copy of Pandoc that comes with Fundline,
with Typst to set a PDF.
"""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc

from fundline.reports.canvas import FONTS

_TIME_LIMIT = 1800  # seconds
_ERROR_CHARACTERS_SHOWN = 2000
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_FIRST_ERROR = re.compile(r"^.*\berror\b(?![-.]\w)", re.IGNORECASE | re.MULTILINE)
# The list of Quarto's own functions that follows each of its errors.
_STACK_TRACE = re.compile(r"^(Stack trace:|\s+at \S.*[:)\d])\s*$\n?", re.MULTILINE)
_PIXELS_PER_INCH = 200
_QUARTO_TARGETS = {"html": "html", "pdf": "typst", "docx": "docx"}  # Quarto's name for each format
# By format, the options that Pandoc needs in place of those that Quarto reads from the document's header.
_PANDOC_OPTIONS = {
    "html": ("--standalone", "--embed-resources", "--wrap=none", "--css=report.css", "--output=report.html"),
    "pdf": ("--template=page.typ", "--lua-filter=print.lua", "--wrap=none", "--output=report.typ"),
    "docx": ("--lua-filter=print.lua", "--output=report.docx"),
}


class RenderError(Exception):
    """The engine could not be found or run, or it failed."""


@dataclass(frozen=True)
class Engine:
    """Quarto, or the embedded Pandoc."""

    quarto_path: str | None = None  # None for the embedded Pandoc

    @classmethod
    def choose(cls, setting: str) -> "Engine":
        """The engine for the setting "quarto", "embedded", or "auto", which means Quarto if it is on the PATH."""
        if setting == "embedded":
            return cls()
        quarto_path = shutil.which("quarto")
        if setting == "quarto" and not quarto_path:
            raise RenderError("Quarto is not on the PATH")
        return cls(quarto_path)

    @property
    def name(self) -> str:
        return "Quarto" if self.quarto_path else "the embedded Pandoc"

    def render(self, source: str, format: str, files: Mapping[str, bytes]) -> bytes:
        """Renders a source as "html", "pdf" or "docx". `files` has its pictures and style files, by name."""
        with _temporary_folder() as folder_name:
            folder = Path(folder_name)
            for name, data in {"report.qmd": source.encode(), **files}.items():
                (folder / name).write_bytes(data)
            if self.quarto_path:
                self._run(folder, self.quarto_path, "render", "report.qmd", "--to", _QUARTO_TARGETS[format])
            else:
                self._run(folder, pypandoc.get_pandoc_path(), "report.qmd", "--from=markdown", *_PANDOC_OPTIONS[format])
                if format == "pdf":
                    return _typeset(folder / "report.typ", "pdf")
            result = folder / f"report.{format}"
            if not result.exists():
                raise RenderError(f"{self.name} wrote nothing")
            return result.read_bytes()

    def _run(self, folder: Path, *command: str) -> None:
        # Deno, on which Quarto runs, would otherwise look online for a newer version of itself.
        environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
        try:
            process = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=_TIME_LIMIT)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise RenderError(f"{self.name} did not run: {error}") from None
        if process.returncode:
            printed = (process.stdout + b"\n" + process.stderr).decode(errors="replace")
            reason = _error_in(printed) or f"it printed nothing, and its exit status was {process.returncode}"
            raise RenderError(f"{self.name} failed: {reason}")


def _temporary_folder() -> "TemporaryDirectory[str]":
    # On Windows, a virus scanner may still have a file open when the folder is removed. That must not fail the report.
    return TemporaryDirectory(prefix="fundline-", ignore_cleanup_errors=True)


def _error_in(printed: str) -> str:
    """The part of a failed engine's output that says what went wrong: from its first error on, or else its end."""
    text = _STACK_TRACE.sub("", _COLOUR_CODE.sub("", printed)).strip()
    if len(text) <= _ERROR_CHARACTERS_SHOWN:
        return text
    first_error = _FIRST_ERROR.search(text)
    if first_error:
        return text[first_error.start() :][:_ERROR_CHARACTERS_SHOWN]
    return text[-_ERROR_CHARACTERS_SHOWN:]


def as_png(picture: bytes, suffix: str) -> bytes:
    """Converts a picture, whose kind is given by a suffix such as ".svg", to PNG. Word needs a PNG to show an SVG."""
    page = (
        "#set page(width: auto, height: auto, margin: 0pt, fill: white)\n"
        f"#set text(font: ({', '.join(map(json.dumps, FONTS))}))\n"
        f'#image("picture{suffix}", width: 18cm)'
    )
    with _temporary_folder() as folder:
        Path(folder, f"picture{suffix}").write_bytes(picture)
        source = Path(folder, "picture.typ")
        source.write_text(page, "utf-8")
        return _typeset(source, "png")


def _typeset(source: Path, format: str) -> bytes:
    """Compiles a Typst document to "pdf" or "png"."""
    import typst  # loaded only when something is to be printed

    try:
        result = typst.compile(str(source), format=format, ppi=_PIXELS_PER_INCH)  # type: ignore[call-overload,unused-ignore]
    except typst.TypstError as error:
        raise RenderError(f"Typst failed: {error}") from None
    assert isinstance(result, bytes)
    return result
