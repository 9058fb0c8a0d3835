"""The outcome of valuing one scheme for one month, in the form that is handed on to be stored and reported.

A figure is a published number that cites its inputs. A finding is an error or a warning about the data. Any error
holds the month back, which means that no figure is published for it.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fundline.checks.findings import Finding, errors
from fundline.models.liabilities.payment_schedule import PaymentSchedule
from fundline.models.lineage.nodes import Figure, Node, content_id
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.valuation.triggers import TriggerResult


@dataclass(frozen=True)
class Outcome:
    """Either a month's figures, with any warnings, or the errors that held them back: never both.

    The firm's index of all its schemes has an outcome of this form too.
    """

    scheme: str
    date: datetime.date
    findings: tuple[Finding, ...]
    figures: Sequence[Figure] = ()
    nodes: Sequence[Node] = ()  # the figures, with every other figure, setting and file entry that they depend on
    triggers: Sequence[TriggerResult] = ()  # the results of testing figures against the scheme's limits
    market_data_used: Sequence[ObservationUsed] = ()  # also lists data that the figures would use if it arrived
    extract_date: datetime.date | None = None  # the date of the membership data
    statement_date: datetime.date | None = None  # the date of the asset statement
    description: dict[str, Any] = field(default_factory=dict)  # the words that the report needs, without any numbers
    payments: Mapping[str, PaymentSchedule] = field(default_factory=dict)  # behind the liability, by the basis's name

    def __post_init__(self) -> None:
        if bool(self.figures) == self.held_back:
            raise ValueError("an outcome has figures exactly when it has no errors")
        names = {(figure.scheme, figure.basis, figure.measure, figure.part, figure.currency) for figure in self.figures}
        if len(names) < len(self.figures):
            raise ValueError("two of an outcome's figures have the same name")

    @property
    def held_back(self) -> bool:
        return bool(errors(self.findings))

    @cached_property
    def lineage_hash(self) -> str:
        """A hash of the findings, the figures' ids and the report's words.

        A figure's id is itself a hash of all its inputs. So this hash changes with any input, even if no value moves.
        """
        findings = [finding.to_store().to_json() for finding in self.findings]
        figure_ids = [figure.id for figure in self.figures]
        return content_id(self.scheme, self.date, findings, figure_ids, self.description)

    @cached_property
    def values_hash(self) -> str:
        """A hash of the figures' values, to nine significant figures, and the report's words, but not of the inputs."""
        values = [
            f"{figure.basis!s} {figure.measure} {figure.part!s} {figure.currency} {figure.value:.8e}"
            for figure in self.figures
        ]
        return content_id(sorted(values), self.description)
