"""The settings that say how a data file is laid out, where the file itself does not show it.

A scheme gives these settings under [files] in its scheme.toml. An argument called `table` names a kind of data, such as
"members" or "assets". An extract is a file of membership data at a date.
"""

import codecs
import json
import re
from collections.abc import Mapping
from datetime import date
from pathlib import PurePosixPath
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fundline.pipelines.settings.decisions import Cell
from fundline.pipelines.settings.toml_model import TomlTable

TIMES_A_YEAR = {"year": 1, "half_year": 2, "quarter": 4, "month": 12, "four_weeks": 13, "fortnight": 26, "week": 52}
DEPARTED_STATUSES = ("died", "exited")  # a status code may stand for one of these, to mark a former member
GroupAmounts = Literal["each", "total"]
SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
# The words of `SCALES` are accepted beside the periods, since "per thousand" is a natural way to give a scale.
# "as_stated" vouches for what the file says, which may differ from row to row.
ScaleWord = Literal["thousand", "million", "billion", "as_stated"]
Per = Literal["year", "half_year", "quarter", "month", "four_weeks", "fortnight", "week", ScaleWord]
AmountScale = Annotated[float, Field(gt=0, allow_inf_nan=False)] | ScaleWord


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


class Summed(TomlTable):
    """The headings of columns that are added together, to give one of Fundline's."""

    sum: Annotated[list[str], Field(min_length=1)]


class PartLayout(CellFormat):
    """How one sheet or file differs from Fundline's own layout, in its headings, codes and units."""

    # From Fundline's name to the file's heading. A list is of headings of which each row fills one, and a table gives
    # the heading for each status, or the headings to `sum`.
    columns: dict[str, str | list[str] | dict[str, str] | Summed] = Field(default_factory=dict)
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)  # by column: from the file's code to Fundline's
    values: dict[str, Cell] = Field(default_factory=dict)  # by column that the file lacks: what every row would hold
    per: dict[str, Per] = Field(default_factory=dict)  # by column or heading: its amounts' period, if not a year
    scale: AmountScale | dict[str, AmountScale] | None = None  # for all amounts, or by column or heading
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] | None = None  # what the amounts are really in
    id_prefix: str = ""  # put before each member's id, where two parts of an extract number different people alike
    ignore: list[str] = Field(default_factory=list)  # headings of columns that are deliberately not read
    # For an extract with head counts: whether a row's amounts are each member's, or the total for all its members.
    amounts: GroupAmounts | None = None
    nil_pensions: Literal["not_given"] | None = None  # for an extract: an active's nil stands for a blank
    service_in: Literal["years", "months", "days", "years_and_months", "years_and_days"] | None = None
    part_time_salary: Literal["full_time", "actual"] | None = None  # for an extract: which a part-timer's salary is
    part_time_service: Literal["full_time", "calendar"] | None = None  # and which years their service is in
    marked_rows: Literal["gone"] | None = None  # for an extract: leave out those whom it plainly marks as gone

    def is_summed(self, column: str) -> bool:
        return isinstance(self.columns.get(column), Summed)


class Layout(PartLayout):
    """How a scheme's table differs from Fundline's own layout, and which sheets hold it."""

    ignore_sheets: list[str] = Field(default_factory=list)  # patterns for the sheets that are deliberately not read
    # By a pattern for the names of sheets or files: what differs in those parts of the table.
    parts: dict[str, PartLayout] = Field(default_factory=dict)
    open_questions: list[str] = Field(default_factory=list)  # from `fundline map`; the table is refused while any stand
    # For asset statements: those whose dates are no more than this many days apart are parts of one, and are added.
    days_apart: Annotated[int, Field(ge=1, le=31)] | None = None

    def ignores_sheet(self, name: str | None) -> bool:
        return any(matches(name, pattern) for pattern in self.ignore_sheets)

    def parts_matching(self, *names: str | None) -> list[str]:
        """Return the patterns under `parts` that match any of some names, such as a sheet's and its file's."""
        return [pattern for pattern in self.parts if any(matches(name, pattern) for name in names)]

    def for_part(self, *names: str | None) -> "Layout":
        """Return the layout of the part with these names, which is this one with the part's own keys laid over it."""
        layout = self
        for pattern in self.parts_matching(*names):
            part = self.parts[pattern]
            changes = {key: _laid_over(getattr(layout, key), getattr(part, key)) for key in part.model_fields_set}
            layout = layout.model_copy(update=changes)
        return layout


def _laid_over(general: object, particular: object) -> object:
    if isinstance(general, dict) and isinstance(particular, dict):
        return general | particular
    if isinstance(general, list) and isinstance(particular, list):
        return general + particular
    return particular


def matches(name: str | None, pattern: str) -> bool:
    """Return whether a name fits a pattern, in which * stands for anything and case does not matter."""
    as_regex = ".*".join(map(re.escape, pattern.strip().split("*")))
    return name is not None and re.fullmatch(as_regex, name.strip(), re.IGNORECASE) is not None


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
    ignore: list[str] = Field(default_factory=list)  # patterns for the files that are deliberately not read
    # By date: a layout that takes the place of `members`, for extracts dated then or later.
    members_from: dict[Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")], Layout] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_amounts_are_for_members(self) -> Self:
        for name, layout in self:
            for key in (
                "amounts",
                "nil_pensions",
                "service_in",
                "marked_rows",
                "part_time_salary",
                "part_time_service",
            ):
                if name != "members" and isinstance(layout, Layout) and getattr(layout, key):
                    raise ValueError(f"has {name}.{key}, which is only for an extract of members")
            if name != "assets" and isinstance(layout, Layout) and layout.days_apart:
                raise ValueError(f"has {name}.days_apart, which is only for asset statements")
        return self

    def ignores(self, path: str) -> bool:
        """Return whether `ignore` covers a file, by its path in the scheme's folder, its name or a folder above it."""
        own_path = PurePosixPath(path)
        names = [path, f"./{path}", own_path.name, *map(str, own_path.parents[:-1])]
        return any(matches(name, pattern.rstrip("/")) for name in names for pattern in self.ignore)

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


def setting(table: str, key: str | tuple[str, ...], value: object) -> str:
    """Return the words with which a remedy gives a key of a table's layout, exactly as the user is to type it.

    For example, `setting("members", "per.salary", "month")` gives:

        `per.salary = "month"` under [files.members] in scheme.toml

    Give the key as a tuple, such as `("per", heading)`, if any of it is a user's text.
    """
    steps = key.split(".") if isinstance(key, str) else key
    return f"`{'.'.join(map(toml_key, steps))} = {toml_value(value)}` {where_set(table)}"


def toml_key(text: str) -> str:
    """Return one step of a key as TOML, in quotation marks if it needs them."""
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else toml_value(text)


def toml_entries(table: Mapping[str, object]) -> str:
    """Return what goes between the braces of a table on one line."""
    return ", ".join(f"{toml_key(key)} = {toml_value(entry)}" for key, entry in table.items())


def toml_value(value: object) -> str:
    """Return text, a number, a date, a list or a table as TOML on one line."""
    if isinstance(value, dict):
        return f"{{ {toml_entries(value)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, str | bool):
        # A backtick would end the quotation in a message, and TOML forbids a bare delete character.
        return json.dumps(value, ensure_ascii=False).replace("`", r"\u0060").replace("\x7f", r"\u007f")
    return str(value)
