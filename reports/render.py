"""Runs the program that turns a report's source, a Quarto Markdown (.qmd) document, into HTML, PDF or Word.

That program, the engine, is Quarto if it is installed. Otherwise it is the copy of Pandoc that comes with Fundline,
with Typst to set a PDF.
"""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pypandoc

from fundline.reports.canvas import FONTS
from fundline.reports.documents import built_in_templates

_TIME_LIMIT = 1800  # seconds
_ERROR_CHARACTERS_SHOWN = 2000
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_FIRST_ERROR = re.compile(r"^.*\berror\b(?![-.]\w)", re.IGNORECASE | re.MULTILINE)
# The list of Quarto's own functions that follows each of its errors.
_STACK_TRACE = re.compile(r"^(Stack trace:|\s+at \S.*[:)\d])\s*$\n?", re.MULTILINE)
_PIXELS_PER_INCH = 200
_QUARTO_TARGETS = {"html": "html", "pdf": "typst", "docx": "docx"}  # Quarto's name for each format
_QUARTO_PROJECT = b"project:\n  type: default\n"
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
        with _folder_of({"report.qmd": source.encode(), **files}) as folder:
            if self.quarto_path:
                self._run(folder, "render", "report.qmd", "--to", _QUARTO_TARGETS[format])
            else:
                self._run(folder, "report.qmd", "--from=markdown", "--eol=lf", *_PANDOC_OPTIONS[format])
                if format == "pdf":
                    return _typeset(folder / "report.typ", "pdf")
            return self._result(folder / f"report.{format}")

    def render_many(self, sources: Sequence[str], format: str, files: Mapping[str, bytes]) -> list[bytes]:
        """Renders sources that share their `files`. Quarto is slow to start, so it is given them as one project."""
        if not self.quarto_path or len(sources) < 2:
            return [self.render(source, format, files) for source in sources]
        documents = {f"report-{number}.qmd": source.encode() for number, source in enumerate(sources)}
        with _folder_of({"_quarto.yml": _QUARTO_PROJECT, **documents, **files}) as folder:
            self._run(folder, "render", "--to", _QUARTO_TARGETS[format])
            return [self._result((folder / name).with_suffix(f".{format}")) for name in documents]

    def html_of_passages(self, passages: Sequence[str], files: Mapping[str, bytes]) -> list[str]:
        """Converts pieces of Markdown to HTML, each by itself, in one process. Only the embedded Pandoc can."""
        if not passages:
            return []
        script = built_in_templates()["passages.lua"].encode()
        with _folder_of({"passages.lua": script, "passages.json": json.dumps(passages).encode(), **files}) as folder:
            self._run(folder, "lua", "passages.lua")
            converted: list[str] = json.loads(self._result(folder / "converted.json"))
        return converted

    def _run(self, folder: Path, *arguments: str) -> None:
        """Runs the engine in a folder."""
        command = [self.quarto_path or pypandoc.get_pandoc_path(), *arguments]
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

    def _result(self, path: Path) -> bytes:
        """A file that the engine should have written."""
        if not path.exists():
            raise RenderError(f"{self.name} wrote nothing")
        return path.read_bytes()


@contextmanager
def _folder_of(files: Mapping[str, bytes]) -> Iterator[Path]:
    """A temporary folder that holds these files."""
    # On Windows, a virus scanner may still have a file open when the folder is removed. That must not fail the report.
    with TemporaryDirectory(prefix="fundline-", ignore_cleanup_errors=True) as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        yield Path(folder)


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
    with _folder_of({f"picture{suffix}": picture, "picture.typ": page.encode()}) as folder:
        return _typeset(folder / "picture.typ", "png")


def _typeset(source: Path, format: str) -> bytes:
    """Compiles a Typst document to "pdf" or "png"."""
    import typst  # loaded only when something is to be printed

    try:
        result = typst.compile(str(source), format=format, ppi=_PIXELS_PER_INCH)  # type: ignore[call-overload,unused-ignore]
    except typst.TypstError as error:
        raise RenderError(f"Typst failed: {error}") from None
    assert isinstance(result, bytes)
    return result
