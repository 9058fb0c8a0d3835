"""decisions.toml: what an actuary has corrected, excluded or waived, and why."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, StringConstraints, model_validator

from fundline.checks.findings import Finding
from fundline.pipelines.settings.toml_model import TomlTable

FILE = "decisions.toml"
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Cell = Annotated[str, BeforeValidator(lambda given: str(given) if isinstance(given, int | float | date) else given)]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


class Decision(TomlTable):
    reason: Words
    by: Words | None = None
    _key: str = PrivateAttr("")

    @property
    def key(self) -> str:
        """Such as correct[2], for the second [[correct]]."""
        return self._key

    @property
    def name(self) -> str:
        return f"{self._key} in {FILE}"

    @property
    def justification(self) -> str:
        return f"{f' by {self.by}' if self.by else ''}: {self.reason}"

    def finding(self, what: str, column: str | None = None) -> Finding:
        return Finding(what + self.justification, "None is needed.", column=column, severity="note", decision=self._key)


class Amendment(Decision):
    file: Words
    member: str | None = None
    row: int | None = None
    column: str | None = None
    was: Cell | None = None

    @model_validator(mode="after")
    def _outlives_no_change(self) -> Self:
        if (self.column is None) != (self.was is None) or (self.member is None and self.was is None):
            raise ValueError(
                "needs a member, or a column and what it was, since a row alone may come to hold another record"
            )
        return self


class Correction(Amendment):
    column: str
    was: Cell
    value: str | float | date


class Waiver(Decision):
    file: Words
    check: Words
    members: list[str] | None = Field(default=None, min_length=1)
    rows: list[int] | None = Field(default=None, min_length=1)


class MarketWaiver(Decision):
    series: Words
    month: Month
    check: Words


class MarketCorrection(Decision):
    series: Words
    month: Month
    term: float | None = None
    was: Cell
    value: float = Field(gt=-1)

    def fits(self, held: float | str) -> bool:
        """A number need only be right to the digits that are given."""
        try:
            return (
                abs(Decimal(self.was) - Decimal(held)) <= Decimal(10) ** int(Decimal(self.was).as_tuple().exponent) / 2
            )
        except (ArithmeticError, ValueError):
            return self.was == held


class _Numbered(TomlTable):
    @model_validator(mode="after")
    def _numbered(self) -> Self:
        for kind, decisions in self:
            for number, decision in enumerate(decisions, 1):
                decision.__pydantic_private__["_key"] = f"{kind}[{number}]"
        return self

    def all(self) -> list[Any]:
        return [decision for _, decisions in self for decision in decisions]


class SchemeDecisions(_Numbered):
    correct: list[Correction] = Field(default_factory=list)
    exclude: list[Amendment] = Field(default_factory=list)
    waive: list[Waiver] = Field(default_factory=list)


class MarketDecisions(_Numbered):
    correct: list[MarketCorrection] = Field(default_factory=list)
    waive: list[MarketWaiver] = Field(default_factory=list)
