"""The places to which alerts go: the firm's webhook, and services such as Teams, Slack and email.

A *webhook* is a web address that accepts JSON. The services are reached through the Apprise library. An address is
often a secret, so no error mentions it.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from fundline.pipelines.alerting.messages import Message, digest_of
from fundline.pipelines.settings.addresses import web_address
from fundline.pipelines.settings.alerts import Alerts
from fundline.pipelines.workspace.network import (
    RequestError,
    connection_error,
    new_session,
    status_error,
    with_retries,
)

_TIMEOUT_SECONDS = 20
_RETRIES = 3
_MOST_POSTED_SINGLY = 5


@dataclass(frozen=True)
class Destination:
    """One place to which alerts go."""

    name: str | None  # as in [alerts.to.NAME]; the webhook has none
    address: str  # blank if it should come from an environment variable that is not set
    variable: str | None
    takes_problems: bool = True
    takes_digests_of_breaches: bool = True

    @property
    def title(self) -> str:
        return f"alerts.to.{self.name}" if self.name else "the webhook"

    def batches(self, messages: Sequence[Message]) -> list[Sequence[Message]]:
        """Groups messages, which are all of breaches or all of problems, into those that are sent together."""
        if not messages:
            return []
        if self.name:
            return [messages]
        may_combine = self.takes_digests_of_breaches or messages[0]["kind"] != "breach"
        if may_combine and len(messages) > _MOST_POSTED_SINGLY:
            return [messages]
        return [[message] for message in messages]

    def send(self, batch: Sequence[Message], patience: float) -> None:
        """Sends a batch as one message, or raises a `RequestError`. It waits up to `patience` seconds if asked to."""
        with_retries(partial(self._send_once, batch), _RETRIES, patience)

    def _send_once(self, batch: Sequence[Message]) -> None:
        try:
            if self.name:
                self._notify(batch)
            else:
                self._post(batch[0] if len(batch) == 1 else digest_of(batch))
        except RequestError as error:
            # A message that seemed to fail may have arrived, so it is repeated at once only if the server says when.
            error.worth_retrying &= error.not_before is not None
            raise

    def _notify(self, batch: Sequence[Message]) -> None:
        from fundline.pipelines.alerting.services import notify  # Apprise is slow to load

        if not self.address:
            raise RequestError(f"address_variable names {self.variable}, which is not set in the environment")
        notify(self.address, batch)

    def _post(self, message: Message) -> None:
        try:
            address = web_address(self.address)
        except ValueError:
            problem = f"alerts.webhook_variable names {self.variable}, which does not hold a web address"
            raise RequestError(problem) from None
        headers = {"Content-Type": "application/json", "Idempotency-Key": message["id"]}
        body = json.dumps(message, default=str)
        try:
            with new_session() as session:
                response = session.post(
                    address, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
                )
                response.close()
        except OSError as error:
            raise connection_error(error, "it", _TIMEOUT_SECONDS) from None
        if not 200 <= response.status_code < 300:
            raise status_error(response, "it")


def destinations_of(settings: Alerts) -> list[Destination]:
    """The webhook, if there is one, and then each service."""
    destinations = []
    if settings.webhook or settings.webhook_variable:
        destinations.append(
            replace(
                _destination(None, settings.webhook, settings.webhook_variable),
                takes_problems=settings.webhook_problems,
                takes_digests_of_breaches=settings.webhook_digest,
            )
        )
    for name, service in settings.to.items():
        destinations.append(_destination(name, service.address, service.address_variable))
    return destinations


def _destination(name: str | None, address: str | None, variable: str | None) -> Destination:
    return Destination(name, address or os.environ.get(str(variable), "").strip(), variable)
