"""What downloads and alerts share: the system's certificates, and waiting as long as a server asks.

A busy server can name the time at which to try again, in a header called Retry-After. A short wait is sat through. A
longer one is handed to the caller, which remembers it and sends that address nothing until it has passed.
"""

import ssl
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from typing import Any, TypeVar

import requests
import truststore
from requests.adapters import HTTPAdapter
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader, MaxRetryError

from fundline.pipelines.workspace.progress import say

Result = TypeVar("Result")

PATIENCE_SECONDS = 120  # the longest wait that is sat through
_BACKOFF_SECONDS = 0.5  # if the server names no wait, the pauses between attempts grow from this
_LONGEST_BACKOFF_SECONDS = 30
_STATUSES_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
# urllib3 would cut any wait to six hours. A thousand years only keeps the end of a wait within the calendar.
_WHOLE_WAITS = Retry(retry_after_max=1000 * 365 * 86_400)


class RequestError(Exception):
    """A request failed. The message leaves out the address, which may hold a secret key."""

    def __init__(self, problem: str, worth_retrying: bool = True, not_before: datetime | None = None) -> None:
        super().__init__(problem)
        self.worth_retrying = worth_retrying
        self.not_before = not_before  # the time until which the server asked to be left alone, if it did


class SystemTrustAdapter(HTTPAdapter):
    """Makes connections that trust the system's certificates, among which a firm installs that of its own proxy.

    If REQUESTS_CA_BUNDLE names a file of certificates, requests passes that as `verify`, and it alone is trusted.
    """

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, options = super().build_connection_pool_key_attributes(request, verify, cert)
        if verify is True and host["scheme"] == "https":
            options["ssl_context"] = _system_trust()
        return host, options

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.lower().startswith("https:"):
            options["proxy_ssl_context"] = _system_trust()
        return super().proxy_manager_for(proxy, **options)


def _system_trust() -> ssl.SSLContext:
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def new_session() -> requests.Session:
    """A session that names Fundline to the server, and trusts the system's certificates."""
    session = requests.Session()
    session.headers["User-Agent"] = f"Fundline/{version('fundline')}"
    session.mount("https://", SystemTrustAdapter())
    return session


def with_retries(attempt: Callable[[], Result], retries: int, patience: float = PATIENCE_SECONDS) -> Result:
    """Calls `attempt`, and calls it up to `retries` more times while it raises an error that is worth retrying.

    If the server asks for a wait of over `patience` seconds, the error is raised at once.
    """
    retry = Retry(total=retries, backoff_factor=_BACKOFF_SECONDS, backoff_max=_LONGEST_BACKOFF_SECONDS)
    while True:
        try:
            return attempt()
        except RequestError as error:
            asked_for = (error.not_before - datetime.now(UTC)).total_seconds() if error.not_before else None
            if not error.worth_retrying or (asked_for or 0) > patience:
                raise
            try:
                retry = retry.increment()
            except MaxRetryError:
                raise error from None
        if asked_for is None:
            retry.sleep()
        elif asked_for > 0:
            say(f"Waiting {asked_for:.0f} seconds, as the server asks")
            time.sleep(asked_for)


def status_error(response: requests.Response, subject: str) -> RequestError:
    """The error for an answer that is not a success. `subject` is what the message calls the server."""
    problem = f"{subject} answered with status {response.status_code}"
    worth_retrying = response.status_code in _STATUSES_WORTH_RETRYING
    try:
        seconds = _WHOLE_WAITS.parse_retry_after(response.headers.get("Retry-After", ""))
    except (InvalidHeader, ValueError):
        return RequestError(problem, worth_retrying)
    not_before = datetime.now(UTC) + timedelta(seconds=seconds)
    if seconds:
        problem += f", and {_asked_to_wait(not_before)}"
    return RequestError(problem, worth_retrying, not_before)


def keep_waiting(not_before: datetime | None, subject: str) -> None:
    """Raises a `RequestError` if a wait that a server asked for at an earlier attempt has not passed."""
    if not_before and datetime.now(UTC) < not_before:
        raise RequestError(f"{subject} {_asked_to_wait(not_before)}", worth_retrying=False, not_before=not_before)


def _asked_to_wait(not_before: datetime) -> str:
    return f"asked not to be tried again until {not_before:%Y-%m-%d %H:%M:%S} UTC"


def connection_error(error: OSError, subject: str, timeout: float) -> RequestError:
    """The error for a request that got no answer. Every error of the requests library is a kind of OSError."""
    if isinstance(error, requests.Timeout):
        return RequestError(f"it took over {timeout:g} seconds")
    if isinstance(error, requests.exceptions.SSLError):
        return RequestError("the server's certificate could not be verified", worth_retrying=False)
    if isinstance(error, requests.RequestException):
        return RequestError(f"{subject} could not be reached")
    return RequestError("the certificates that REQUESTS_CA_BUNDLE names could not be read", worth_retrying=False)
