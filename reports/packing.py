"""Packs data into a short text that can stand in an HTML page, and that a browser can unpack with no library.

The data is written as JSON, compressed in zlib's format, and then spelt in base 64. That alphabet has no character of
markup, so users' text cannot break out of it. The same data always gives the same text.
"""

import base64
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_DIGITS_TO_NOUGHTS = str.maketrans("123456789", "000000000")
_NOT_DIGIT_OR_SPACE = re.compile("[^0-9 ]")


def packed(columns: Mapping[str, object]) -> bytes:
    """The text that holds some named columns of data."""
    # This strategy passes over short matches, which digits make by chance.
    compressor = zlib.compressobj(strategy=zlib.Z_FILTERED)
    chunks = [compressor.compress(b"{")]
    for position, (name, column) in enumerate(columns.items()):
        comma = "," if position else ""
        chunks.append(compressor.compress(f'{comma}"{name}":{_as_json(column)}'.encode()))
        # A block of its own gives each column the shortest codes for its characters, whether digits or letters.
        chunks.append(compressor.flush(zlib.Z_BLOCK))
    chunks.append(compressor.compress(b"}"))
    chunks.append(compressor.flush())
    return base64.b64encode(b"".join(chunks))


def unpacked(text: bytes) -> dict[str, Any]:
    """The columns that `packed` was given, as JSON has them. Raises a ValueError if the text is damaged."""
    try:
        return dict(json.loads(zlib.decompress(base64.b64decode(text))))
    except zlib.error as error:
        raise ValueError("the packed text is damaged") from error


def packed_numbers(printed: Sequence[str]) -> tuple[str, str]:
    """A column of printed numbers, none of which has a space, in a form that compresses well if they change smoothly.

    Each number is parted into its layout and its digits, so "-1,234.5" is "-0,000.0" and 12345. The result has the
    layouts, and the second differences of the digits. Nothing is rounded, so the very same text can be put together.
    """
    text = " ".join(printed)
    digits = [int(cell or 0) for cell in _NOT_DIGIT_OR_SPACE.sub("", text).split(" ")]
    second_differences = _differences(_differences(digits))
    return text.translate(_DIGITS_TO_NOUGHTS), " ".join(map(str, second_differences))


def _differences(numbers: Sequence[int]) -> list[int]:
    """The first number, and then the step from each number to the next."""
    return [later - earlier for earlier, later in pairwise([0, *numbers])]
