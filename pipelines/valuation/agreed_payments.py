"""The contributions that a scheme's settings make due, and the expenses that they expect, in any period.

They come from the schedule of contributions, and from the keys of [funding] that have no dates: `contribution_rate`,
`deficit_contributions` and `expenses`. As in the roll-forward, each month takes those keys as they stand at its end.
A period runs from just after the day `after` up to and including the day `until`. A `Term` is a number that carries
its formula and inputs.
"""

from datetime import date
from itertools import pairwise

from fundline.models.dates import month_end, months_between, previous_month_end
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.schedule import Schedule


class AgreedPayments:
    """What is to be paid, by the settings as they are known on one day. Later days keep that day's settings."""

    def __init__(self, folder: SchemeFolder, known_on: date) -> None:
        self.schedule = Schedule(folder, known_on)
        self._folder = folder
        self.known_on = known_on

    def rate_on(self, day: date) -> Term | None:
        """The rate on salaries: the schedule's, or else the stated one, or None if there is neither."""
        scheduled = self.schedule.rate_on(day)
        if scheduled is not None:
            return scheduled
        assumptions = self._assumptions_for(day)
        if assumptions.scheme_settings.funding.contribution_rate is None:
            return None
        return assumptions.term("funding.contribution_rate")

    def yearly_amount(self, key: str, day: date) -> Term | None:
        """The amount of "expenses" or "deficit_contributions" for a year, or None if it is nil on that day."""
        assumptions = self._assumptions_for(day)
        if not getattr(assumptions.scheme_settings.funding, key):
            return None
        return assumptions.term(f"funding.{key}")

    def fixed_contributions(self, after: date, until: date) -> Term | None:
        """All that falls due in a period other than rates on salaries, or None if nothing does."""
        amounts = [self.schedule.amounts_due(after, until)]
        changes = {previous_month_end(day) for day in self._folder.change_dates[1:]}
        for start, end in pairwise([after, *sorted(day for day in changes if after < day < until), until]):
            yearly = self.yearly_amount("deficit_contributions", end)
            if yearly is not None:
                amounts.append(yearly.named(f"deficit_contributions[to {end}]") * months_between(start, end) / 12)
        due = [amount for amount in amounts if amount is not None]
        return Term.of(total(due)) if due else None

    def _assumptions_for(self, day: date) -> Assumptions:
        return self._folder.assumptions_at(min(month_end(day), self.known_on))
