"""Groups the daily breaches of triggers into spells, and sends each new spell as an alert, once.

A *spell* is an unbroken run of days on which one scheme breaches one trigger. Suppose that a funding level is below its
limit on Monday, Tuesday and Friday. That is two spells, so there are alerts for Monday's breach and Friday's.

Each destination's daily.txt lists every day of each spell that it has been sent. A spell that has any of its days there
is not sent again, even if corrected data has since moved its first day.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.destinations import destinations_of
from fundline.pipelines.alerting.dispatch import SentAlerts, open_alerts
from fundline.pipelines.alerting.outbox import Outbox, Waiting
from fundline.pipelines.monthly.alerts import Breach, breach_message
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.daily import daily_breaches
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.triggers import TESTS_OF_MOVEMENT

_LOG = "daily.txt"
_MONTHS_BREACHES = "SELECT scheme, date, trigger FROM breaches WHERE list_contains(?::DATE[], date)"


@dataclass(frozen=True)
class BreachSpell:
    """The consecutive days on which a scheme breaches a trigger. A day that is held back does not end a spell."""

    first: Breach  # the breach on the spell's first day, with the scheme's name
    days: list[date]
    is_new: bool  # false if it carries on a breach in the scheme's last published month

    @property
    def ids(self) -> list[str]:
        """An id for the breach on each of the days."""
        return self.ids_under(self.first["scheme"])

    def ids_under(self, scheme: str) -> list[str]:
        """The ids that the days have under a name of the scheme, which may be one that it had before."""
        return [content_id(scheme, day, self.first["trigger"]) for day in self.days]


def breach_spells(
    store: Store, last_months: Mapping[str, ValuationRecord], records: Sequence[ValuationRecord]
) -> tuple[BreachSpell, ...]:
    """The spells in the daily records, in order of their first days. Each scheme's records must be in order of date."""
    estimated = {record.key: record for record in records if record.published}
    day_before = {}  # by scheme and day: the last earlier day with an estimate, or else the last published month
    latest_day = {scheme: month.date for scheme, month in last_months.items()}
    for scheme, day in estimated:
        day_before[scheme, day] = latest_day[scheme]
        latest_day[scheme] = day

    months = sorted({month.date for month in last_months.values()})
    breached_in_month = {tuple(row.values()) for row in warehouse.rows(store, _MONTHS_BREACHES, months)}
    spells = []
    spells_by_trigger: dict[tuple[str, str], list[BreachSpell]] = defaultdict(list)
    for breach in daily_breaches(store.daily, estimated.values()):
        scheme = breach["scheme"]
        day = breach["date"]
        trigger = breach["trigger"]
        previous_day = day_before[scheme, day]
        # A fall or a rise is measured afresh from each month end, so its spell cannot run on from an earlier month.
        starts_afresh = breach["test"] in TESTS_OF_MOVEMENT and previous_day <= previous_month_end(day)
        earlier_spells = spells_by_trigger[scheme, trigger]
        if earlier_spells and earlier_spells[-1].days[-1] == previous_day and not starts_afresh:
            earlier_spells[-1].days.append(day)
            continue
        follows_month = previous_day == last_months[scheme].date
        carries_on = follows_month and (scheme, previous_day, trigger) in breached_in_month and not starts_afresh
        spell = BreachSpell(breach | {"name": estimated[scheme, day].name}, [day], is_new=not carries_on)
        earlier_spells.append(spell)
        spells.append(spell)
    return tuple(spells)


def send_new_breaches(data: FirmData, spells: Sequence[BreachSpell]) -> SentAlerts:
    """Sends each destination the first day of each new spell that it has not been sent."""
    if not destinations_of(data.firm.alerts):
        return SentAlerts()
    with open_alerts(data.workspace) as alerts:
        for outbox in alerts.outboxes:
            outbox.queue_breaches("daily", _unsent_spells(data, outbox, spells))
        return alerts.deliver("daily")


def _unsent_spells(data: FirmData, outbox: Outbox, spells: Sequence[BreachSpell]) -> list[Waiting]:
    """Returns the new spells that are not in a destination's log, and logs the further days of those that are."""
    logged = outbox.logged(_LOG)
    renames = Renames.of(data.store)
    messages = []
    later_days = []  # of the spells that have been sent already
    for spell in spells:
        if any(not logged.isdisjoint(spell.ids_under(name)) for name in renames.all_names(spell.first["scheme"])):
            later_days += [id for id in spell.ids if id not in logged]
        elif spell.is_new:
            day = spell.first["date"]
            breach = spell.first | {"estimate": True, "new": True, "daily": True}
            message = breach_message(data.firm, breach, when=f"estimated at {day.day} {day:%B %Y}")
            message["id"] = content_id("daily", message["id"])  # so that a month's own breach is not taken for a repeat
            messages.append(Waiting(message, _LOG, spell.ids))
    if later_days:
        outbox.log_as_sent(_LOG, later_days)
    return messages
