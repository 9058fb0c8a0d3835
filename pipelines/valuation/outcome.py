"""What came of valuing one scheme for one month."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fundline.checks.findings import Finding, errors
from fundline.models.lineage.nodes import Figure, Node, content_id
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.valuation.triggers import TriggerResult


@dataclass(frozen=True)
class Outcome:
    """Either figures, with any warnings, or the errors that held them back: never both."""

    scheme: str
    date: datetime.date
    findings: tuple[Finding, ...]
    figures: Sequence[Figure] = ()
    nodes: Sequence[Node] = ()  # the figures, and all that they rest on
    triggers: Sequence[TriggerResult] = ()
    market: Sequence[ObservationUsed] = ()
    extract_date: datetime.date | None = None
    statement_date: datetime.date | None = None
    description: dict[str, Any] = field(default_factory=dict)  # the report's words; its numbers are figures

    def __post_init__(self) -> None:
        if bool(self.figures) == self.held_back:
            raise ValueError("an outcome has figures exactly when it has no errors")
        if len({(each.scheme, each.basis, each.measure, each.part, each.currency) for each in self.figures}) < len(
            self.figures
        ):
            raise ValueError("two of an outcome's figures have the same name")

    @property
    def held_back(self) -> bool:
        return bool(errors(self.findings))

    @cached_property
    def fingerprint(self) -> str:
        findings, figures = [each.to_store().to_json() for each in self.findings], [each.id for each in self.figures]
        return content_id(self.scheme, self.date, findings, figures, self.description)

    @cached_property
    def digest(self) -> str:
        """Of the figures' values and the report's words, whatever they came from."""
        values = (f"{each.basis} {each.measure} {each.part} {each.currency} {each.value:.8e}" for each in self.figures)
        return content_id(sorted(values), self.description)
