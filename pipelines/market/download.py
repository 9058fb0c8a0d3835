"""Downloads one market file from its publisher, for `fundline refresh`."""

import time
from dataclasses import dataclass
from functools import partial

import requests
import urllib3

from fundline.pipelines.workspace.network import RequestError, connection_error, new_session, status_error, with_retries
from fundline.pipelines.workspace.size_limits import LIMITS

_OK = 200
_NOT_MODIFIED = 304
_SERVER = "the server"
_CHUNK_BYTES = 65_536
# This maps each header that names a version of the file to the header that asks only for a different version.
_CONDITION_HEADERS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


@dataclass(frozen=True)
class Download:
    """A file as the server sent it."""

    data: bytes
    conditions: dict[str, str]  # the headers to send next time, to get the file only if it has changed
    length_known: bool  # if the server did not mark the file's end, a cut connection looks like a whole file


def download(url: str, conditions: dict[str, str], timeout: float, retries: int) -> Download | None:
    """Download a file, trying again up to `retries` times after a failure that may be temporary.

    `conditions` are the headers saved from the last download. The result is None if the file is unchanged since then.
    `timeout` is the number of seconds allowed for each attempt.
    """
    return with_retries(partial(_download_once, url, conditions, timeout), retries)


def _download_once(url: str, conditions: dict[str, str], timeout: float) -> Download | None:
    """Make one attempt, and turn any failure of the network into a `RequestError`."""
    deadline = time.monotonic() + timeout
    try:
        with new_session() as session, session.get(url, headers=conditions, timeout=timeout, stream=True) as response:
            if response.status_code == _NOT_MODIFIED and conditions:
                return None
            if response.status_code != _OK:
                raise status_error(response, _SERVER)
            return Download(_read_body(response, deadline), _next_conditions(response), _marks_its_end(response))
    except OSError as error:
        raise connection_error(error, _SERVER, timeout) from None
    except urllib3.exceptions.TimeoutError:
        raise RequestError(f"it took over {timeout:g} seconds") from None
    except urllib3.exceptions.HTTPError:
        raise RequestError("the download was cut off") from None


def _read_body(response: requests.Response, deadline: float) -> bytes:
    """Read the whole file, giving up if it grows too large or the deadline passes."""
    data = bytearray()
    while True:
        # read1 returns whatever has arrived, so a trickle cannot outlast the deadline.
        chunk = response.raw.read1(_CHUNK_BYTES, decode_content=True)
        if not chunk:
            return bytes(data)
        data += chunk
        if len(data) > LIMITS["bytes when unzipped"]:
            raise RequestError("it is over the limit on size", worth_retrying=False)
        if time.monotonic() > deadline:
            raise requests.Timeout


def _next_conditions(response: requests.Response) -> dict[str, str]:
    """Return the headers that will ask for this file only if it has changed."""
    return {
        request_header: response.headers[response_header]
        for response_header, request_header in _CONDITION_HEADERS.items()
        if response_header in response.headers
    }


def _marks_its_end(response: requests.Response) -> bool:
    return "Content-Length" in response.headers or "chunked" in response.headers.get("Transfer-Encoding", "")
