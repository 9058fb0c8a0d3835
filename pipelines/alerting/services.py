"""Sends alerts to Teams, Slack, email and the other services that the Apprise library knows."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import apprise
import requests

from fundline.pipelines.alerting.messages import Message, heading_of, lines_of
from fundline.pipelines.workspace.network import RequestError, SystemTrustAdapter, connection_error, status_error

_LONGEST_LINE = 600  # characters; twenty such lines are within the size that Teams and Slack accept
_INVISIBLE = "\u2060"  # Unicode's word joiner, which breaks up a service's markup and does not show
_ONE_AT_A_TIME = threading.Lock()
_IS_NOTIFYING = ContextVar("is_notifying", default=False)  # Apprise passes it on to the threads that it starts
# Blank addresses keep Apprise's own pictures, which are on the internet, out of the messages.
_BRANDING: dict[str, Any] = {"app_id": "Fundline", "app_desc": "Fundline", "image_url_mask": "", "image_url_logo": ""}


def notify(address: str, messages: Sequence[Message]) -> None:
    """Sends the messages as one notification, or raises a `RequestError`."""
    service = apprise.Apprise.instantiate(address, asset=apprise.AppriseAsset(**_BRANDING))
    if service is None:
        raise RequestError("its address is not one that Apprise recognises")
    sender = apprise.Apprise(service)
    is_good_news = all(message["kind"] in ("cleared", "test") for message in messages)
    with _observed_requests() as errors:
        was_sent = sender.notify(
            title=f"Fundline: {heading_of(messages)}",
            body=_body(messages, service),
            body_format=apprise.NotifyFormat.TEXT,  # Apprise escapes it for each service's markup
            notify_type=apprise.NotifyType.SUCCESS if is_good_news else apprise.NotifyType.WARNING,
        )
    if not was_sent:
        waits = [error for error in errors if error.not_before]
        raise next(iter([*waits, *errors]), RequestError("it could not be reached, or refused the message"))


def _body(messages: Sequence[Message], service: Any) -> str:
    """The firm's name and the messages' text, in which nothing can be taken for a mention, a link or a command."""
    lines = [" ".join(str(messages[0]["firm"] or "").split()), *lines_of(messages)]
    lines = [line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..." for line in lines if line]
    body = "\n\n".join(lines)  # Teams runs single lines together
    if service.service_name in ("E-Mail", "JSON"):
        return body
    # A backslash does not stop "@everyone", or Teams' "{{DATE(...)}}".
    return body.replace("@", f"@{_INVISIBLE}").replace("{", f"{{{_INVISIBLE}")


class _ObservingAdapter(SystemTrustAdapter):
    """Keeps the error of each request that fails, since Apprise says only whether a notification was sent."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[RequestError] = []

    def send(self, request: requests.PreparedRequest, *arguments: Any, **options: Any) -> requests.Response:
        try:
            response = super().send(request, *arguments, **options)
        except OSError as error:
            timeout = options["timeout"]
            self.errors.append(connection_error(error, "it", max(timeout) if isinstance(timeout, tuple) else timeout))
            raise
        if not response.ok:
            self.errors.append(status_error(response, "it"))
        return response


@contextmanager
def _observed_requests() -> Iterator[list[RequestError]]:
    """Routes Apprise's requests through Fundline's adapter, and gives the list to which their errors are added.

    Apprise makes sessions of its own, so the only way in is to replace the method by which a session picks its adapter.
    Requests that other code makes meanwhile, as in a firm's own Dagster, are told apart and left alone.
    """
    adapter = _ObservingAdapter()
    with _ONE_AT_A_TIME:
        usual_method = requests.Session.get_adapter

        def get_adapter(self: requests.Session, url: str) -> requests.adapters.BaseAdapter:
            return adapter if _IS_NOTIFYING.get() else usual_method(self, url)

        token = _IS_NOTIFYING.set(True)
        requests.Session.get_adapter = get_adapter  # type: ignore[method-assign]
        try:
            yield adapter.errors
        finally:
            requests.Session.get_adapter = usual_method  # type: ignore[method-assign]
            _IS_NOTIFYING.reset(token)
            adapter.close()
