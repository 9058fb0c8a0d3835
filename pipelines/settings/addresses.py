"""The types of setting that hold a web address, or name one."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field


def web_address(url: str) -> str:
    """Check that some text is an http or https address, and return it."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("should be a web address that starts https://")
    return url


WebAddress = Annotated[str, AfterValidator(web_address)]
AddressName = Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,60}$")]  # it is also the name of a folder
