"""One source, in each format."""

from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from markupsafe import Markup

from fundline.reports.derivations import Derivations, with_scripts
from fundline.reports.documents import document
from fundline.reports.house import HouseStyle
from fundline.reports.printing import for_print
from fundline.reports.render import Engine, as_png


@dataclass(frozen=True)
class Renderer:
    house: HouseStyle
    engine: Engine

    def source(self, template: str, day: date, /, **content: object) -> str:
        house = self.house
        common = {"firm": house.name, "invented": house.invented, "logo": house.logo and Markup(house.logo[0])}
        blank: dict[str, object] = {"restated": [], "commentary": []}
        return document(template, house.overrides, date=day, engine=self.engine.name, **common, **blank | content)

    def made(self, format: str, source: str, derivations: Derivations) -> bytes:
        """Word's and Excel's libraries are loaded only when they are wanted."""
        house, beside = self.house, dict([self.house.logo] if self.house.logo else [])
        if format == "html":
            page = self.engine.render(source, format, beside | {"report.css": house.file("report.css").encode()})
            return with_scripts(page, derivations)
        if format == "xlsx":
            from fundline.reports.workbook import workbook

            return workbook(source, derivations, house)

        def picture(data: bytes, suffix: str = ".svg") -> str:
            name = f"picture-{len(beside)}{'.png' if format == 'docx' else suffix}"
            beside[name] = as_png(data, suffix) if format == "docx" else data
            return name

        if house.logo:
            name, logo = house.logo
            source = source.replace(f"]({name})", f"]({picture(logo, PurePath(name).suffix)})")
        source = for_print(source, derivations, picture)
        made = self.engine.render(
            source, format, beside | {name: house.file(name).encode() for name in ("print.lua", "page.typ")}
        )
        if format == "docx":
            from fundline.reports.word import styled

            return styled(made, house)
        return made
