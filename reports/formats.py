"""Makes a report in each of its formats: HTML, PDF, Word and Excel.

All four come from one *source*, which is the Markdown that results from filling the report's template. The *engine* is
the program that converts it, Quarto or Pandoc. `derivations` say how each number in the report was worked out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from markupsafe import Markup

from fundline.reports.derivations import Derivations, with_scripts
from fundline.reports.documents import fill_template
from fundline.reports.house import HouseStyle
from fundline.reports.printing import is_compact, source_for_print
from fundline.reports.render import Engine, as_png
from fundline.reports.shortening import finished_page
from fundline.reports.web_pages import pages_by_passage, whole_pages


@dataclass(frozen=True)
class Renderer:
    """Makes reports in one firm's style, with one engine. Call `make_source` once, then `render` for each format."""

    house: HouseStyle
    engine: Engine

    def make_source(self, template: str, day: date, /, **content: object) -> str:
        """Fills the named template for the date `day`, giving it `content` and the variables that every report has."""
        logo = self.house.logo
        variables = {
            "date": day,
            "engine": self.engine.name,
            "firm": self.house.name,
            "invented": self.house.invented,
            "logo": Markup(logo.file_name) if logo else None,
            "restated": [],
            "commentary": [],
            **content,
        }
        return fill_template(template, self.house.templates, variables)

    def render_many(self, format: str, reports: Sequence[tuple[str, Derivations]]) -> list[bytes]:
        """The files of some reports in one format, from the source and the derivations of each."""
        if format == "html":
            return self._html(reports)
        return [self.render(format, source, derivations) for source, derivations in reports]

    def render(self, format: str, source: str, derivations: Derivations) -> bytes:
        """The file of a report in one format: "html", "pdf", "docx" or "xlsx"."""
        # Word's and Excel's libraries are loaded only when they are wanted.
        if format == "html":
            return self._html([(source, derivations)])[0]
        if format == "pdf":
            return self._for_print("pdf", source, derivations)
        if format == "docx":
            from fundline.reports.word import styled_document

            return styled_document(self._for_print("docx", source, derivations), self.house, is_compact(source))
        if format == "xlsx":
            from fundline.reports.workbook import make_workbook

            return make_workbook(source, derivations, self.house)
        raise ValueError(f"a report cannot be made as {format!r}")

    def _html(self, reports: Sequence[tuple[str, Derivations]]) -> list[bytes]:
        files = self._logo_file()
        files["report.css"] = self.house.style_file("report.css")
        sources = [source for source, _ in reports]
        has_own_markdown = any(name.endswith(".qmd") for name, _ in self.house.templates)
        if self.engine.quarto_path or has_own_markdown:
            pages = whole_pages(self.engine, sources, files)
        else:
            pages = pages_by_passage(sources, files)

        finished = []
        for page, (_, derivations) in zip(pages, reports, strict=True):
            finished.append(with_scripts(finished_page(page, self.house).encode(), derivations))
        return finished

    def _for_print(self, format: str, source: str, derivations: Derivations) -> bytes:
        """Renders a PDF or a Word document, in which the logo and each chart must be a picture in a file of its own."""
        files = self._logo_file()

        def add_picture(data: bytes, suffix: str = ".svg") -> str:
            if format == "docx":
                data = as_png(data, suffix)
                suffix = ".png"
            name = f"picture-{len(files)}{suffix}"
            files[name] = data
            return name

        logo = self.house.logo
        if logo:
            picture_name = add_picture(logo.data, PurePath(logo.file_name).suffix)
            source = source.replace(f"]({logo.file_name})", f"]({picture_name})")  # the link in `![...](logo.svg)`
        source = source_for_print(source, derivations, add_picture, self.house.appendix)
        for name in ("print.lua", "print_tables.lua", "page.typ", "blocks.typ"):
            files[name] = self.house.style_file(name)
        return self.engine.render(source, format, files)

    def _logo_file(self) -> dict[str, bytes]:
        logo = self.house.logo
        return {logo.file_name: logo.data} if logo else {}
