"""The [reports] of fundline.toml."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fundline.pipelines.settings.toml_model import OneOrTable, TomlTable


def _month(key: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", key):
        raise ValueError("should be a month, such as 2024-03")
    return key


def _colour(code: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", code):
        raise ValueError('should be a colour, written as "#14507a"')
    return code.lower()


Commentary = OneOrTable[str, dict[Annotated[str, AfterValidator(_month)], str]]


class ReportSettings(TomlTable):
    engine: Literal["auto", "quarto", "embedded"] = "auto"
    formats: list[Literal["html", "pdf", "docx", "xlsx"]] = Field(default_factory=list)
    logo: str | None = Field(default=None, min_length=1)
    colour: Annotated[str, AfterValidator(_colour)] | None = None
    commentary: Commentary = ""
    scheme_commentary: dict[str, Commentary] = Field(default_factory=dict)
    templates: str | None = Field(default=None, min_length=1)

    def paragraphs(self, scheme: str | None, month: date) -> list[str]:
        """The firm's commentary, and then any on that scheme."""
        given = (self.commentary, self.scheme_commentary.get(scheme or "", ""))
        texts = (each if isinstance(each, str) else each.get(f"{month:%Y-%m}", "") for each in given)
        return [
            paragraph
            for text in texts
            for paragraph in re.split(r"\n\s*\n|\n\s*(?=[-*•] |\d+[.)] )", text)
            if paragraph.strip()
        ]
