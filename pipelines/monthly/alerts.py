"""The stage of a run that sends each breach of a trigger, once, to the firm's webhook.

A *trigger* is a limit that the firm sets on a figure, such as a funding level below 95%. A *webhook* is a web address
that accepts messages, such as a chat channel's. The folder store/alerts keeps a log for each month that has been run
with a webhook, with a line for each breach sent. A breach in one of those months that is not in its log is still to be
sent.
"""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import requests

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.addresses import web_address
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.reports.figures import plain_value

Breach = dict[str, Any]  # a row of the view `breaches` in the warehouse, the database of published results

_TIMEOUT_SECONDS = 20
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


@dataclass(frozen=True)
class SentAlerts:
    """How many breaches reached the webhook, and the error that stopped the rest, if there was one."""

    count: int = 0
    failures: tuple[Finding, ...] = ()


def send_alerts(data: FirmData, scope: Scope) -> SentAlerts:
    """Sends the breaches in the run's months, and any that an earlier run failed to send. Stops at the first failure.

    A run with `--changed` may cover every month ever run, so it starts a log only for the latest month. Old months that
    were run without a webhook therefore raise no alerts.
    """
    if not has_webhook(data.firm):
        return SentAlerts()
    months = scope.months[-1:] if scope.only_changed else scope.months
    logs = _open_logs(data.store, months)
    messages = []
    for breach in _unsent_breaches(data.store, logs):
        message = breach_message(data.firm, breach, when=f"{breach['date']:%B %Y}")
        messages.append((message, partial(log_as_sent, logs[breach["date"]], [message["id"]])))
    return post_all(data.firm, messages)


def has_webhook(firm: FirmSettings) -> bool:
    return bool(firm.alerts.webhook or firm.alerts.webhook_variable)


def post_all(firm: FirmSettings, messages: Sequence[tuple[dict[str, Any], Callable[[], None]]]) -> SentAlerts:
    """Posts messages to the firm's webhook, and stops at the first failure.

    Each message comes with the function that notes it as sent, which is called once the webhook has taken it.
    """
    settings = firm.alerts
    try:
        address = web_address(settings.webhook or os.environ.get(str(settings.webhook_variable), ""))
    except ValueError:
        problem = f"alerts.webhook_variable names {settings.webhook_variable}, which does not hold a web address"
        remedy = "Set it in the environment, and run again."
        return SentAlerts(failures=(Finding(problem, remedy, "fundline.toml"),))

    with requests.Session() as session:
        for sent_count, (message, note_as_sent) in enumerate(messages):
            failure = _post(session, address, message)
            if failure:
                problem = f"{len(messages) - sent_count} breach(es) did not reach the webhook: {failure}"
                remedy = "The figures are published, and the next run sends them."
                return SentAlerts(count=sent_count, failures=(Finding(problem, remedy, "fundline.toml"),))
            note_as_sent()
    return SentAlerts(len(messages))


def describe_breach(breach: Breach) -> str:
    """A breach in words, such as "funding_level, gilts is 92.0%, below 95.0%"."""
    reading = plain_value(breach["reading"], breach["unit"])
    limit = plain_value(breach["limit"], breach["unit"])
    comparison = _WORDING_BY_TEST[breach["test"]].format(reading=reading, limit=limit)
    # The measure is what is watched, such as "liability", and the part is any slice of it, such as one status.
    watched_figure = ", ".join(breach[column] for column in ("measure", "part", "basis") if breach[column])
    return f"{watched_figure} {comparison}"


def _open_logs(store: Store, months: Sequence[date]) -> dict[date, Path]:
    """Starts a log for each of `months` that has none, and returns the log of every month that has one."""
    folder = store.root / "alerts"
    folder.mkdir(exist_ok=True)
    for month in months:
        (folder / f"{month}.txt").touch()
    return {date.fromisoformat(path.stem): path for path in folder.glob("????-??-??.txt")}


def _unsent_breaches(store: Store, logs: dict[date, Path]) -> list[Breach]:
    sent_ids: set[str] = set()
    for log in logs.values():
        sent_ids.update(log.read_text("ascii").split())
    breaches = warehouse.rows(store, _BREACHES, list(logs))
    return [breach for breach in breaches if _breach_id(breach) not in sent_ids]


def log_as_sent(log: Path, ids: Sequence[str]) -> None:
    with log.open("a", encoding="ascii") as file:
        file.writelines(f"\n{id}" for id in ids)
        file.flush()
        os.fsync(file.fileno())


def _breach_id(breach: Breach) -> str:
    """Identifies a breach by its scheme, month and trigger alone, so that a corrected figure is not sent again."""
    return content_id(breach["scheme"], breach["date"], breach["trigger"])


def breach_message(firm: FirmSettings, breach: Breach, when: str) -> dict[str, Any]:
    """The JSON that is posted for a breach. `when` is its date in words."""
    heading = f"{breach['name']}, {when}"
    text = f"{heading}: trigger {breach['trigger']} is breached: {describe_breach(breach)}."
    # Chat services read these three characters as markup in `text`.
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return {"id": _breach_id(breach), "firm": firm.name, **breach, "text": text}


def _post(session: requests.Session, address: str, message: dict[str, Any]) -> str | None:
    """Posts a message, and returns what went wrong, or None. The address is often a secret, so is never mentioned."""
    headers = {
        "Content-Type": "application/json",
        "Idempotency-Key": message["id"],
        "User-Agent": f"Fundline/{version('fundline')}",
    }
    body = json.dumps(message, default=str)
    try:
        with session.post(
            address, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
        ) as response:
            status = response.status_code
    except requests.Timeout:
        return f"it took over {_TIMEOUT_SECONDS} seconds"
    except requests.RequestException:
        return "it could not be reached"
    if 200 <= status < 300:
        return None
    return f"it answered with status {status}"
