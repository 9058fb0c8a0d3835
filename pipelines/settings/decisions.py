"""The contents of decisions.toml: what an actuary has corrected, excluded or waived in the data, and why.

A scheme's folder may have a decisions.toml for its own files, and the firm's top folder may have one for the market
data. This module only describes the decisions, and `readers.waivers` and `readers.amendments` apply them. A `Finding`
is an error, a warning or a note about the data.
"""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, StringConstraints, model_validator

from fundline.checks.findings import Finding
from fundline.pipelines.settings.toml_model import TomlTable

DECISIONS_FILE = "decisions.toml"


def _as_text(value: object) -> object:
    """Let a cell's old value be written as a number or a date, without quotation marks."""
    return str(value) if isinstance(value, int | float | date) else value


Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]  # text that is not blank
Cell = Annotated[str, BeforeValidator(_as_text)]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


class Decision(TomlTable):
    """What every decision has: a reason, and perhaps the name of who made it."""

    reason: Words
    by: Words | None = None
    _key: str = PrivateAttr("")

    @property
    def key(self) -> str:
        """The decision's place in its file, such as "correct[2]" for the second [[correct]] table."""
        return self._key

    @property
    def name(self) -> str:
        """The words by which a message refers to the decision."""
        return f"{self._key} in {DECISIONS_FILE}"

    @property
    def justification(self) -> str:
        """The end of a sentence that reports the decision, such as " by JS: confirmed with the administrator"."""
        if self.by:
            return f" by {self.by}: {self.reason}"
        return f": {self.reason}"

    def finding(self, what: str, column: str | None = None) -> Finding:
        """Return the note that tells a report's readers `what` was done under this decision, and why."""
        return Finding(what + self.justification, "None is needed.", column=column, severity="note", decision=self._key)


class Amendment(Decision):
    """A decision about one row of a scheme's file. Used directly, this class is an [[exclude]] table: it drops the row.

    The row must be identified by its `member`, or by a `column` and the value that `was` in that column.
    """

    file: Words
    member: str | None = None
    row: int | None = None
    column: str | None = None
    was: Cell | None = None  # what the row holds in `column`

    @model_validator(mode="after")
    def _check_row_is_identified(self) -> Self:
        has_half_a_cell = (self.column is None) != (self.was is None)
        has_no_identity = self.member is None and self.was is None
        if has_half_a_cell or has_no_identity:
            raise ValueError(
                "needs a member, or a column and what it was, since a row alone may come to hold another record"
            )
        return self


class Correction(Amendment):
    """A [[correct]] table, which puts `value` in one cell, provided that the cell still holds `was`."""

    column: str
    was: Cell
    value: str | float | date


class Waiver(Decision):
    """A [[waive]] table, which accepts what a check finds in a file: all of it, or for some members or rows."""

    file: Words
    check: Words
    members: list[str] | None = Field(default=None, min_length=1)
    rows: list[int] | None = Field(default=None, min_length=1)


class MarketWaiver(Decision):
    """A [[waive]] table, which accepts what a check finds in one month of a market series or curve."""

    series: Words
    month: Month
    check: Words


class MarketCorrection(Decision):
    """A [[correct]] table, which puts `value` in place of one market observation, provided that it is still `was`."""

    series: Words
    month: Month
    term: float | None = None  # in years: which point of a curve is meant
    was: Cell
    value: float = Field(gt=-1)

    def fits(self, in_file: float | str) -> bool:
        """Whether `was` matches the value in the market file. A number need only be right to the digits given."""
        try:
            stated = Decimal(self.was)
            last_digit = Decimal(10) ** int(stated.as_tuple().exponent)  # 0.01 if `was` is "4.25"
            return abs(stated - Decimal(in_file)) <= last_digit / 2
        except (ArithmeticError, ValueError):  # one of the two is not a number
            return self.was == in_file


class _DecisionsFile(TomlTable):
    """A whole decisions.toml. Each of its fields is the list of one kind of decision."""

    @model_validator(mode="after")
    def _number_decisions(self) -> Self:
        for kind, decisions in self:
            for number, decision in enumerate(decisions, 1):
                # The key is not written in the file, so it is a private attribute, which is set here.
                decision.__pydantic_private__["_key"] = f"{kind}[{number}]"
        return self

    def all(self) -> list[Any]:
        """Return the decisions of every kind, in one list."""
        return [decision for _, decisions in self for decision in decisions]


class SchemeDecisions(_DecisionsFile):
    """The decisions.toml in a scheme's folder."""

    correct: list[Correction] = Field(default_factory=list)
    exclude: list[Amendment] = Field(default_factory=list)
    waive: list[Waiver] = Field(default_factory=list)


class MarketDecisions(_DecisionsFile):
    """The decisions.toml in the firm's top folder, which is about the market data."""

    correct: list[MarketCorrection] = Field(default_factory=list)
    waive: list[MarketWaiver] = Field(default_factory=list)
