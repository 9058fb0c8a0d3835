"""How a file is laid out, where that cannot be told from the file itself."""

import codecs
from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from fundline.pipelines.settings.toml_model import TomlTable

TIMES_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "four_weeks": 13, "fortnight": 26, "week": 52}
GONE = ("died", "exited")  # what a scheme's own codes may stand for, beside the four statuses


class Spelling(TomlTable):
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    excel_epoch: Literal[1900, 1904] = 1900
    decimal_mark: Literal[".", ","] | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            codecs.decode(b"    ", name).lstrip(" ")
        except (LookupError, TypeError, ValueError):
            raise ValueError('is not a text encoding, such as "cp1250" or "utf-8"') from None
        return name


class Layout(Spelling):
    columns: dict[str, str] = Field(default_factory=dict)  # Fundline's name, and the file's heading
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)  # by column: the file's code, and Fundline's
    per: dict[str, Literal["year", "quarter", "month", "four_weeks", "fortnight", "week"]] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)


class SchemeFiles(TomlTable):
    members: Layout = Layout()
    assets: Layout = Layout()
    cashflows: Layout = Layout()
    projections: Layout = Layout()
    history: Layout = Layout()
    holdings: Layout = Layout()
    transactions: Layout = Layout()
    tables: Layout = Layout()

    members_from: dict[Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")], Layout] = Field(default_factory=dict)

    def key(self, table: str, at: date | None = None) -> str:
        """Of the layout for that table, at an extract's date."""
        changed = max((day for day in self.members_from if table == "members" and at and day <= str(at)), default=None)
        return f"members_from.{changed}" if changed else table if table in SchemeFiles.model_fields else "tables"

    def of(self, table: str, at: date | None = None) -> Layout:
        name, _, day = self.key(table, at).partition(".")
        return self.members_from[day] if day else getattr(self, name)


AS_USUAL = Layout()


def where_set(table: str) -> str:
    if table in ("series", "curves"):
        return "in a [[files]] table of fundline.toml"
    if table in ("history", "holdings", "transactions", "month_ends"):
        return f"under [files.{table}] in {'scheme.toml, or ' * (table != 'month_ends')}the study's --settings file"
    return f"under [files.{table if table in SchemeFiles.model_fields else 'tables'}] in scheme.toml"
