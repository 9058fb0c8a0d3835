"""Sends each breach of a trigger to the firm's webhook, once."""

import json
import os
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from typing import Any

import requests

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.settings.firm import FirmSettings, web_address
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.reports.figures import shown

_TIMEOUT = 20  # seconds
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
_WORDS = {
    "below": "is {}, below {}",
    "above": "is {}, above {}",
    "fall": "fell by {}, more than {}",
    "rise": "rose by {}, more than {}",
}


def send_alerts(store: Store, firm: FirmSettings, months: Sequence[date]) -> tuple[int, list[Finding]]:
    """For those months, and any earlier run's that are still unsent. Returns how many went, and what went wrong.

    A month has a file in store/alerts once it has been run with a webhook, with a line for each breach sent.
    """
    if not (firm.alerts.webhook or firm.alerts.webhook_variable):
        return 0, []
    (folder := store.root / "alerts").mkdir(exist_ok=True)
    for month in months:
        (folder / f"{month}.txt").touch()
    ledgers = {date.fromisoformat(path.stem): path for path in folder.glob("????-??-??.txt")}
    sent = {key for path in ledgers.values() for key in path.read_text("ascii").split()}
    due = [row for row in warehouse.rows(store, _BREACHES, list(ledgers)) if _key(row) not in sent]
    try:
        address = web_address(firm.alerts.webhook or os.environ.get(str(firm.alerts.webhook_variable), ""))
    except ValueError:
        problem = f"alerts.webhook_variable names {firm.alerts.webhook_variable}, which does not hold a web address"
        return 0, [Finding(problem, "Set it in the environment, and run again.", "fundline.toml")]
    with requests.Session() as session:
        for done, breach in enumerate(due):
            if failure := _post(session, address, _message(firm, breach)):
                problem = f"{len(due) - done} breach(es) did not reach the webhook: {failure}"
                return done, [
                    Finding(problem, "The figures are published, and the next run sends them.", "fundline.toml")
                ]
            with ledgers[breach["date"]].open("a", encoding="ascii") as ledger:
                ledger.write(f"\n{_key(breach)}")
                ledger.flush()
                os.fsync(ledger.fileno())
    return len(due), []


def _key(breach: dict[str, Any]) -> str:
    return content_id(breach["scheme"], breach["date"], breach["trigger"])


def in_words(breach: dict[str, Any]) -> str:
    words = _WORDS[breach["test"]].format(*(shown(breach[name], breach["unit"]) for name in ("reading", "limit")))
    watched = ", ".join(breach[name] for name in ("measure", "part", "basis") if breach[name])
    return f"{watched} {words}"


def _message(firm: FirmSettings, breach: dict[str, Any]) -> dict[str, Any]:
    text = f"{breach['name']}, {breach['date']:%B %Y}: trigger {breach['trigger']} is breached: {in_words(breach)}."
    # Chat services read these three as markup in `text`.
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return {"id": _key(breach), "firm": firm.name, **breach, "text": text}


def _post(session: requests.Session, address: str, message: dict[str, Any]) -> str | None:
    """What went wrong, without the address, which is often a secret."""
    headers = {
        "Content-Type": "application/json",
        "Idempotency-Key": message["id"],
        "User-Agent": f"Fundline/{version('fundline')}",
    }
    try:
        body = json.dumps(message, default=str)
        with session.post(
            address, body, headers=headers, timeout=_TIMEOUT, allow_redirects=False, stream=True
        ) as answer:
            return None if 200 <= answer.status_code < 300 else f"it answered with status {answer.status_code}"
    except requests.Timeout:
        return f"it took over {_TIMEOUT} seconds"
    except requests.RequestException:
        return "it could not be reached"
