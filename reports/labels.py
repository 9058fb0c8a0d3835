"""Estimates the room that a chart's label needs, and wraps a label that has too little. Lengths are in pixels.

A chart is drawn without knowing the reader's fonts. So the widths are those of DejaVu Sans, the widest of the fonts
that may stand in for Arial.
"""

import string
import textwrap
import unicodedata
from functools import lru_cache

TEXT_SIZE = 12
LINE_HEIGHT = 14

# The widths of letters, as fractions of the text's size.
_WIDTHS = {
    **dict.fromkeys(string.ascii_uppercase, 0.74),
    **dict.fromkeys(" \u00a0ijlIJ.,:;'\u2019/|", 0.32),
    **dict.fromkeys("ftr()-!", 0.4),
    **dict.fromkeys("csz", 0.54),
    **dict.fromkeys("w&#+<=>\u2212", 0.84),
    **dict.fromkeys("mMW%@\u2026\u2014", 1.0),
}
_USUAL_WIDTH = 0.64  # that of a digit, and of most small letters
_WIDE_SCRIPTS = ("W", "F")  # Unicode's classes for the square letters of Chinese, Japanese and Korean


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    return TEXT_SIZE * sum(map(_letter_width, text))


@lru_cache(maxsize=1024)
def wrapped(text: str, room: float) -> tuple[str, ...]:
    """The lines into which a label must be broken to fit a width. A word is broken only if it is too long by itself."""
    if text_width(text) <= room:
        return (text,)
    for letters in range(min(len(text), int(room / text_width("i"))), 1, -1):
        lines = textwrap.wrap(text, letters, break_on_hyphens=False)
        if all(text_width(line) <= room for line in lines):
            return tuple(lines)
    return tuple(text)


def _letter_width(letter: str) -> float:
    if letter in _WIDTHS:
        return _WIDTHS[letter]
    if unicodedata.east_asian_width(letter) in _WIDE_SCRIPTS:
        return 1.0
    return _WIDTHS["A"] if letter.isupper() else _USUAL_WIDTH
