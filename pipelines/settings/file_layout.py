"""The settings that say how a data file is laid out, where the file itself does not show it.

A scheme gives these settings under [files] in its scheme.toml. An argument called `table` names a kind of data, such as
"members" or "assets". An extract is a file of membership data at a date.
"""

import codecs
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fundline.pipelines.settings.toml_model import TomlTable

TIMES_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "four_weeks": 13, "fortnight": 26, "week": 52}
DEPARTED_STATUSES = ("died", "exited")  # a status code may stand for one of these, to mark a former member
GroupAmounts = Literal["each", "total"]


class CellFormat(TomlTable):
    """How to read the cells of any file: which sheet they are on, and how text, dates and numbers are written."""

    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    excel_epoch: Literal[1900, 1904] = 1900  # the year from which Excel's date numbers count
    decimal_mark: Literal[".", ","] | None = None

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            # A codec that gives bytes and not text, such as base64, fails at `lstrip`.
            codecs.decode(b"    ", name).lstrip(" ")
        except (LookupError, TypeError, ValueError):
            raise ValueError('is not a text encoding, such as "cp1250" or "utf-8"') from None
        return name


class Layout(CellFormat):
    """How a scheme's file differs from Fundline's own layout, in its headings, codes and periods."""

    columns: dict[str, str] = Field(default_factory=dict)  # from Fundline's name to the file's heading
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)  # by column: from the file's code to Fundline's
    # By column: the period that its amounts are for, where they are not yearly.
    per: dict[str, Literal["year", "quarter", "month", "four_weeks", "fortnight", "week"]] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)  # headings of columns that are deliberately not read
    # For an extract with head counts: whether a row's amounts are each member's, or the total for all its members.
    amounts: GroupAmounts | None = None


class SchemeFiles(TomlTable):
    """The [files] table: the layout of each of a scheme's files."""

    members: Layout = Layout()
    assets: Layout = Layout()
    cashflows: Layout = Layout()
    projections: Layout = Layout()
    history: Layout = Layout()
    holdings: Layout = Layout()
    transactions: Layout = Layout()
    tables: Layout = Layout()  # for all tables of assumptions, such as mortality
    # By date: a layout that takes the place of `members`, for extracts dated then or later.
    members_from: dict[Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")], Layout] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_amounts_are_for_members(self) -> Self:
        for name, layout in self:
            if name != "members" and isinstance(layout, Layout) and layout.amounts:
                raise ValueError(f"has {name}.amounts, which is only for an extract of members")
        return self

    def key(self, table: str, at: date | None = None) -> str:
        """Return the key under [files] of the layout that a table uses. `at` is the date of an extract of members."""
        if table == "members" and at:
            changes_so_far = [day for day in self.members_from if day <= str(at)]
            if changes_so_far:
                return f"members_from.{max(changes_so_far)}"
        return _layout_key(table)

    def layout_for(self, table: str, at: date | None = None) -> Layout:
        """Return the layout that a table uses. `at` is the date of an extract of members."""
        name, _, day = self.key(table, at).partition(".")
        return self.members_from[day] if day else getattr(self, name)


STANDARD_LAYOUT = Layout()  # for a file that is in Fundline's own layout


def _layout_key(table: str) -> str:
    """Return a table's key under [files]. Mortality and other tables of assumptions all share the key "tables"."""
    return table if table in SchemeFiles.model_fields else "tables"


def where_set(table: str) -> str:
    """Return the words with which a remedy tells the user where to set a table's layout."""
    if table in ("series", "curves"):
        return "in a [[files]] table of fundline.toml"
    if table == "month_ends":
        return f"under [files.{table}] in the study's --settings file"
    if table in ("history", "holdings", "transactions"):
        return f"under [files.{table}] in scheme.toml, or the study's --settings file"
    return f"under [files.{_layout_key(table)}] in scheme.toml"
