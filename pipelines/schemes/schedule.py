"""What a scheme's schedule of contributions makes due on each day: fixed amounts, and rates on salaries.

The schedule is [funding.schedule], and each of its named tables is a "line". A [from.DATE] table may add, replace or
end lines. What is due on a day follows the schedule in force on that day, so a new schedule never rewrites the past.

A period runs from just after the day `after` up to and including the day `until`. Amounts and rates are `Term`s, which
are numbers that cite the settings that they came from.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from fundline.checks.findings import Finding, Refusal
from fundline.models.funding.instalments import instalments
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.plan import ContributionSettings

_DAY = timedelta(days=1)


class Payment(NamedTuple):
    """A fixed amount that falls due on one day, with the name and the source of its line."""

    day: date
    amount: float
    name: str
    source: Node


class _Line(NamedTuple):
    """One line of the schedule, with the first and last days on which it can make anything due."""

    name: str
    settings: ContributionSettings
    assumptions: Assumptions
    first_day: date
    last_day: date

    @property
    def key(self) -> str:
        return f"funding.schedule.{self.name}"


class Schedule:
    """The schedule as it is known on one day. Dated tables after that day are left out, as they are for any setting."""

    def __init__(self, folder: SchemeFolder, known_on: date) -> None:
        self._lines: list[_Line] = []
        change_dates = [day for day in folder.change_dates if day <= known_on]
        last_days = [day - _DAY for day in change_dates[1:]] + [date.max]
        earlier: dict[str, _Line] = {}
        for since, last_day in zip(change_dates, last_days, strict=True):
            assumptions = folder.assumptions_at(since)
            in_force = {}
            for name, settings in assumptions.scheme_settings.funding.scheduled.items():
                ends = settings.on or settings.ends or date.max
                line = _Line(name, settings, assumptions, max(since, settings.first_day), min(last_day, ends))
                _refuse_misplaced(line, since, earlier.get(name))
                in_force[name] = line
            self._lines += [line for line in in_force.values() if line.first_day <= line.last_day]
            earlier = in_force

    def __bool__(self) -> bool:
        return bool(self._lines)

    @property
    def first_day(self) -> date:
        """The first day on which anything is due."""
        return min(line.first_day for line in self._lines)

    @property
    def sources(self) -> dict[str, Node]:
        """The source of each line, with a further one for each change to the line."""
        by_id: dict[str, tuple[str, Node]] = {}
        for line in self._lines:
            source = line.assumptions.source(line.key)
            by_id.setdefault(source.id, (f"schedule[{line.name}, from {line.first_day}]", source))
        return dict(by_id.values())

    def payments(self, after: date, until: date) -> Iterator[Payment]:
        """Generates each instalment and one-off sum that falls due in a period."""
        for line in self._lines:
            source = line.assumptions.source(line.key)
            for day, amount in _days_and_amounts(line.settings, min(until, line.last_day)):
                if day > after and line.first_day <= day <= min(until, line.last_day):
                    yield Payment(day, amount, line.name, source)

    def amounts_due(self, after: date, until: date) -> Term | None:
        """The total of the instalments and one-off sums in a period, or None if none falls due."""
        payments = list(self.payments(after, until))
        if not payments:
            return None
        first_payments: dict[str, Payment] = {}
        for payment in payments:
            first_payments.setdefault(payment.source.id, payment)
        inputs = {f"schedule[{first.name}, from {first.day}]": first.source for first in first_payments.values()}
        amount = sum(payment.amount for payment in payments)
        return Term(amount, f"(amounts due after {after} up to {until} under {', '.join(inputs)})", inputs)

    def rate_on(self, day: date) -> Term | None:
        """The sum of the rates on salaries that are in force on a day, or None if there is none."""
        rates = [
            line.assumptions.term(f"{line.key}.rate").named(f"rate[{line.name}]")
            for line in self._lines
            if line.settings.rate is not None and line.first_day <= day <= line.last_day
        ]
        return Term.of(total(rates)) if rates else None

    def rate_changes(self, after: date, until: date) -> list[date]:
        """The days within a period, other than its last, after which the rate on salaries may change."""
        days = set()
        for line in self._lines:
            if line.settings.rate is not None:
                days |= {line.first_day - _DAY, line.last_day}
        return sorted(day for day in days if after < day < until)


def _days_and_amounts(settings: ContributionSettings, until: date) -> Iterator[tuple[date, float]]:
    if settings.amount:
        yield settings.first_day, settings.amount
    if settings.yearly_amount:
        yield from instalments(
            settings.yearly_amount,
            settings.payments_a_year,
            settings.first_day,
            until,
            settings.increase,
            settings.first_increase,
        )


def _refuse_misplaced(line: _Line, since: date, earlier: _Line | None) -> None:
    """Refuses a line that the firm sets, or whose dated table comes too late for the line's first payments."""
    file, written_key = line.assumptions.place(line.key)
    layer = line.assumptions.layer_setting(line.key)
    if layer and layer.of_firm:
        problem = f"{written_key} cannot be set for the whole firm"
        raise Refusal(Finding(problem, "Put it in the scheme's own scheme.toml.", file))
    first_day = line.settings.first_day
    continues_earlier = earlier is not None and earlier.settings.first_day == first_day
    if first_day < since and not continues_earlier:
        problem = f"{written_key} is first due on {first_day}, but its table is not in force until {since}"
        remedy = "Put the line in an earlier table, or start it later. Earlier days follow the earlier schedule."
        raise Refusal(Finding(problem, remedy, file))
