"""Downloads one market file from its publisher, for `fundline refresh`."""

import time
from dataclasses import dataclass
from importlib.metadata import version

import requests
import urllib3

from fundline.pipelines.workspace.size_limits import LIMITS

_OK = 200
_NOT_MODIFIED = 304
_STATUSES_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
_FIRST_WAIT = 0.5  # seconds before the first retry; each later wait is twice as long
_LONGEST_WAIT = 30  # seconds between attempts, whatever the server asks
_CHUNK_BYTES = 65_536
# This maps each header that names a version of the file to the header that asks only for a different version.
_CONDITION_HEADERS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class DownloadError(Exception):
    """A download failed. The message leaves out the address, which may hold a secret key."""

    def __init__(self, problem: str, worth_retrying: bool = True, seconds_to_wait: float | None = None) -> None:
        super().__init__(problem)
        self.worth_retrying = worth_retrying
        self.seconds_to_wait = seconds_to_wait  # what the server asked for, if anything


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
    for attempt in range(retries):
        try:
            return _download_once(url, conditions, timeout)
        except DownloadError as error:
            if not error.worth_retrying:
                raise
            seconds = error.seconds_to_wait
            if seconds is None:
                seconds = _FIRST_WAIT * 2**attempt
            time.sleep(min(seconds, _LONGEST_WAIT))
    return _download_once(url, conditions, timeout)


def _download_once(url: str, conditions: dict[str, str], timeout: float) -> Download | None:
    """Make one attempt, and turn any failure of the network into a `DownloadError`."""
    deadline = time.monotonic() + timeout
    headers = {"User-Agent": f"Fundline/{version('fundline')}", **conditions}
    try:
        with requests.get(url, headers=headers, timeout=timeout, stream=True) as response:
            if response.status_code == _NOT_MODIFIED and conditions:
                return None
            if response.status_code != _OK:
                raise _status_error(response)
            return Download(_read_body(response, deadline), _next_conditions(response), _marks_its_end(response))
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise DownloadError(f"it took over {timeout:g} seconds") from None
    except requests.exceptions.SSLError:
        raise DownloadError("the server's certificate could not be verified", worth_retrying=False) from None
    except requests.RequestException:
        raise DownloadError("the server could not be reached") from None
    except urllib3.exceptions.HTTPError:
        raise DownloadError("the download was cut off") from None


def _status_error(response: requests.Response) -> DownloadError:
    retry_after = response.headers.get("Retry-After", "")
    return DownloadError(
        f"the server answered with status {response.status_code}",
        worth_retrying=response.status_code in _STATUSES_WORTH_RETRYING,
        seconds_to_wait=int(retry_after) if retry_after.isdecimal() else None,
    )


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
            raise DownloadError("it is over the limit on size", worth_retrying=False)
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
