"""What an alert says, and how several alerts become one digest.

A *message* is the JSON object that the webhook is sent. Every message has all the keys of a breach's, with null in
those that do not apply, so that a program written for breaches finds whatever it looks up. `kind` tells them apart.
"""

import html
from collections.abc import Sequence
from typing import Any

from fundline.models.lineage.nodes import content_id

Message = dict[str, Any]

_KEYS_OF_A_BREACH = (
    *("scheme", "name", "date", "trigger", "measure", "basis", "part"),
    *("test", "reading", "limit", "unit", "estimate", "figure", "new"),
)
_MOST_LINES = 20  # in a digest's text; its `alerts` has them all
_HEADING_BY_KIND = {
    "breach": "a trigger is breached",
    "run_failed": "a run failed",
    "held_back": "a scheme is held back",
    "needs_decision": "a decision is needed",
    "tracking_failed": "tracking is incomplete",
    "refresh_failed": "a download failed",
    "refresh_stale": "market data is stale",
    "overdue": "a month is overdue",
    "cleared": "a problem has cleared",
    "test": "a test",
}


def new_message(kind: str, id: str, firm: str | None, text: str, details: Message | None = None) -> Message:
    """A message that says `text`. Chat services read &, < and > as markup, so those are escaped."""
    blanks = dict.fromkeys(_KEYS_OF_A_BREACH)
    return {"id": id, "firm": firm, **blanks, **(details or {}), "text": html.escape(text, quote=False), "kind": kind}


def digest_of(messages: Sequence[Message]) -> Message:
    """One message that stands for several, and holds each of them whole under `alerts`."""
    text = "\n".join([f"{heading_of(messages)}:", *lines_of(messages)])
    id = content_id("digest", [message["id"] for message in messages])
    return new_message("digest", id, messages[0]["firm"], text, {"alerts": list(messages)})


def heading_of(messages: Sequence[Message]) -> str:
    """A few words on what the messages are. None of them is a user's, so a heading needs no escaping."""
    kinds = [message["kind"] for message in messages]
    if len(kinds) == 1:
        return _HEADING_BY_KIND[kinds[0]]
    breaches = kinds.count("breach")
    cleared = kinds.count("cleared")
    problems = len(kinds) - breaches - cleared
    parts = []
    if breaches:
        parts.append(f"{breaches:,} breaches")
    if problems:
        parts.append("1 problem" if problems == 1 else f"{problems:,} problems")
    if cleared:
        parts.append(f"{cleared:,} cleared")
    return ", ".join(parts)


def lines_of(messages: Sequence[Message]) -> list[str]:
    """A line of plain text for each of the first few messages, and a count of the rest.

    If they cannot all be listed, new breaches and problems come before those that continue or have cleared.
    """
    if len(messages) > _MOST_LINES:
        messages = sorted(messages, key=lambda message: not message["new"])
    lines = [" ".join(html.unescape(message["text"]).split()) for message in messages[:_MOST_LINES]]
    if len(messages) > _MOST_LINES:
        where = "The firm's report and `fundline track`" if messages[0]["kind"] == "breach" else "`fundline status`"
        lines.append(f"There are {len(messages) - _MOST_LINES:,} more. {where} will show them.")
    return lines
