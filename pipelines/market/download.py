"""Fetches one source."""

import time
from dataclasses import dataclass
from importlib.metadata import version

import requests
import urllib3

from fundline.pipelines.workspace.size_limits import LIMITS

_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
_LONGEST_WAIT = 30  # seconds between attempts, whatever the server asks
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class DownloadError(Exception):
    """Its text leaves out the address, which may hold a key."""

    def __init__(self, problem: str, passing: bool = True, wait: float | None = None) -> None:
        super().__init__(problem)
        self.passing, self.wait = passing, wait


@dataclass(frozen=True)
class Download:
    data: bytes
    conditions: dict[str, str]  # the headers with which to ask only for a later one
    length_known: bool  # otherwise a cut connection looks like the end


def download(url: str, conditions: dict[str, str], timeout: float, retries: int) -> Download | None:
    """None if it has not changed."""
    for attempt in range(retries):
        try:
            return _attempt(url, conditions, timeout)
        except DownloadError as error:
            if not error.passing:
                raise
            time.sleep(min(0.5 * 2**attempt if error.wait is None else error.wait, _LONGEST_WAIT))
    return _attempt(url, conditions, timeout)


def _attempt(url: str, conditions: dict[str, str], timeout: float) -> Download | None:
    deadline, headers = time.monotonic() + timeout, {"User-Agent": f"Fundline/{version('fundline')}", **conditions}
    try:
        with requests.get(url, headers=headers, timeout=timeout, stream=True) as response:
            if response.status_code == 304 and conditions:
                return None
            if response.status_code != 200:
                wait = response.headers.get("Retry-After", "")
                problem = f"the server answered with status {response.status_code}"
                raise DownloadError(
                    problem, response.status_code in _WORTH_RETRYING, int(wait) if wait.isdecimal() else None
                )
            data = bytearray()
            # read1 returns whatever has arrived, so a trickle cannot outlast the deadline.
            while chunk := response.raw.read1(1 << 16, decode_content=True):
                data += chunk
                if len(data) > LIMITS["bytes when unzipped"]:
                    raise DownloadError("it is over the limit on size", passing=False)
                if time.monotonic() > deadline:
                    raise requests.Timeout
            given = response.headers
            known = "Content-Length" in given or "chunked" in given.get("Transfer-Encoding", "")
            return Download(
                bytes(data), {ask: given[said] for said, ask in _CONDITIONS.items() if said in given}, known
            )
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise DownloadError(f"it took over {timeout:g} seconds") from None
    except requests.exceptions.SSLError:
        raise DownloadError("the server's certificate could not be verified", passing=False) from None
    except requests.RequestException:
        raise DownloadError("the server could not be reached") from None
    except urllib3.exceptions.HTTPError:
        raise DownloadError("the download was cut off") from None
