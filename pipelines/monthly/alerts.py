"""The stage of a run that sends each breach of a trigger, once, to each of the firm's destinations for alerts.

A *trigger* is a limit that the firm sets on a figure, such as a funding level below 95%. A destination keeps a log for
each month that has been run since it was set up, with a line for each breach sent. A breach in one of those months that
is not in its log is still to be sent.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.destinations import destinations_of
from fundline.pipelines.alerting.dispatch import SentAlerts, open_alerts
from fundline.pipelines.alerting.messages import Message, new_message
from fundline.pipelines.alerting.outbox import Outbox, Waiting
from fundline.pipelines.alerting.problems import decisions_needed
from fundline.pipelines.monthly.holding import holding_warnings
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.store.renames import Renames
from fundline.reports.figures import plain_value

__all__ = ["Breach", "SentAlerts", "breach_message", "describe_breach", "send_alerts"]

Breach = dict[str, Any]  # a row of the view `breaches` in the warehouse, the database of published results

# A breach is new unless the scheme had breached the same trigger at the month end before.
_BREACHES = """
    SELECT breaches.* EXCLUDE (held_back), valuations.name, earlier.scheme IS NULL AS new
    FROM breaches
    JOIN valuations USING (scheme, date)
    LEFT JOIN breaches AS earlier
        ON earlier.scheme = breaches.scheme AND earlier.trigger = breaches.trigger
        AND earlier.date = date_trunc('month', breaches.date)::DATE - 1
    WHERE NOT breaches.held_back AND list_contains(?::DATE[], breaches.date)
    ORDER BY breaches.date, breaches.scheme, breaches.trigger
"""
_WORDING_BY_TEST = {
    "below": "is {reading}, below {limit}",
    "above": "is {reading}, above {limit}",
    "fall": "fell by {reading}, more than {limit}",
    "rise": "rose by {reading}, more than {limit}",
}


def send_alerts(data: FirmData, scope: Scope, survey: Survey | None = None) -> SentAlerts:
    """Sends the breaches in the run's months, and any that an earlier run failed to send.

    A run with `--changed` may cover every month ever run, so it starts a log only for the latest month. Old months that
    were run before a destination was set up therefore raise no alerts there.

    Pass the run's `survey` to open a problem for each thing that the run has left for a person to decide.
    """
    if not destinations_of(data.firm.alerts):
        return SentAlerts()
    months = scope.months[-1:] if scope.only_changed else scope.months
    with open_alerts(data.workspace) as alerts:
        if survey and _covers_everything(data, scope):
            alerts.set_problems("needs_decision", decisions_needed(holding_warnings(data, survey)))
        for outbox in alerts.outboxes:
            outbox.queue_breaches("monthly", _unsent_breaches(data, outbox, months))
        return alerts.deliver("monthly")


def _covers_everything(data: FirmData, scope: Scope) -> bool:
    """Whether a run has every scheme and every month ever run, so that what it does not find has cleared."""
    return not scope.schemes_were_named and set(months_run(data.store)) <= set(scope.months)


def describe_breach(breach: Breach) -> str:
    """A breach in words, such as "funding_level, gilts is 92.0%, below 95.0%"."""
    reading = plain_value(breach["reading"], breach["unit"])
    limit = plain_value(breach["limit"], breach["unit"])
    comparison = _WORDING_BY_TEST[breach["test"]].format(reading=reading, limit=limit)
    # The measure is what is watched, such as "liability", and the part is any slice of it, such as one status.
    watched_figure = ", ".join(breach[column] for column in ("measure", "part", "basis") if breach[column])
    return f"{watched_figure} {comparison}"


def _unsent_breaches(data: FirmData, outbox: Outbox, new_months: Sequence[date]) -> list[Waiting]:
    """Starts a log for each of `new_months`, and returns the breaches that are missing from any month's log."""
    months = {*new_months, *(date.fromisoformat(log.stem) for log in outbox.folder.glob("????-??-??.txt"))}
    sent_ids = {id for month in months for id in outbox.logged(f"{month}.txt")}
    renames = Renames.of(data.store)
    unsent = []
    for breach in warehouse.rows(data.store, _BREACHES, sorted(months)):
        ids = [_breach_id(breach | {"scheme": name}) for name in renames.all_names(breach["scheme"])]
        if sent_ids.isdisjoint(ids):  # it may have been sent under a name that the scheme had before
            message = breach_message(data.firm, breach, when=f"{breach['date']:%B %Y}")
            unsent.append(Waiting(message, log=f"{breach['date']}.txt", ids=[message["id"]]))
    return unsent


def _breach_id(breach: Breach) -> str:
    """Identifies a breach by its scheme, month and trigger alone, so that a corrected figure is not sent again."""
    return content_id(breach["scheme"], breach["date"], breach["trigger"])


def breach_message(firm: FirmSettings, breach: Breach, when: str) -> Message:
    """The JSON that is posted for a breach. `when` is its date in words."""
    heading = f"{breach['name']}, {when}"
    text = f"{heading}: trigger {breach['trigger']} is breached: {describe_breach(breach)}."
    return new_message("breach", _breach_id(breach), firm.name, text, breach)
