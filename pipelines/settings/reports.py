"""The [reports] table of fundline.toml: the reports' formats, branding and commentary.

docs/reports.md explains each key.
"""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fundline.pipelines.settings.toml_model import OneOrTable, TomlTable

# A paragraph ends at a blank line, or before a line that starts with a bullet or a number.
_PARAGRAPH_BREAK = re.compile(r"\n\s*\n|\n\s*(?=[-*•] |\d+[.)] )")


def _check_month(key: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", key):
        raise ValueError("should be a month, such as 2024-03")
    return key


def _check_colour(code: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", code):
        raise ValueError('should be a colour, written as "#14507a"')
    return code.lower()


# One text for every month, or a table of texts by month.
Commentary = OneOrTable[str, dict[Annotated[str, AfterValidator(_check_month)], str]]


class ReportSettings(TomlTable):
    """The [reports] table."""

    engine: Literal["auto", "quarto", "embedded"] = "auto"
    formats: list[Literal["html", "pdf", "docx", "xlsx"]] = Field(default_factory=list)  # HTML is always written
    # Whether PDF and Word files list their figures' ids. The two-page funding update does so only with "all".
    appendix: Literal[False, True, "all"] = False
    logo: str | None = Field(default=None, min_length=1)  # the path of a picture
    colour: Annotated[str, AfterValidator(_check_colour)] | None = None
    commentary: Commentary = ""
    scheme_commentary: dict[str, Commentary] = Field(default_factory=dict)  # by the name of a scheme's folder
    purpose: str | None = Field(default=None, min_length=1)  # what the monthly reports are for, in the firm's own words
    limits: str | None = Field(default=None, min_length=1)  # what they should not be relied on for
    templates: str | None = Field(default=None, min_length=1)  # a folder of the firm's own templates

    def paragraphs(self, scheme: str | None, month: date) -> list[str]:
        """Return the paragraphs of a month's commentary: the firm's general text, then any for the named scheme."""
        paragraphs = []
        for commentary in (self.commentary, self.scheme_commentary.get(scheme or "", "")):
            text = commentary if isinstance(commentary, str) else commentary.get(f"{month:%Y-%m}", "")
            paragraphs += [paragraph for paragraph in _PARAGRAPH_BREAK.split(text) if paragraph.strip()]
        return paragraphs
