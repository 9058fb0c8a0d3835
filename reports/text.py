"""Escapes users' text, such as a scheme's name, so that a report prints it as typed and never takes it for markup."""

import html
import re
import string
from functools import lru_cache

from markupsafe import Markup

# An invisible character. It separates punctuation marks that Markdown or Quarto would otherwise read together.
WORD_JOINER = "\u2060"

_MARKDOWN_ESCAPES = {ord(mark): "\\" + mark for mark in string.punctuation}
_MARKDOWN_ESCAPES[ord("{")] += WORD_JOINER  # Quarto expands `{{< >}}` even when it is escaped
_LIST_ITEM = re.compile(r"\(?\w+[.)](\s|$)|[-+*](\s|$)")  # a start such as "1. ", "(a) " or "- "


@lru_cache(maxsize=4096)  # the same labels are printed for every scheme
def markdown_text(text: str) -> Markup:
    """Text as one line of Pandoc's or Quarto's Markdown, in which no character has a special meaning."""
    line = _on_one_line(text)
    escaped = line.translate(_MARKDOWN_ESCAPES)
    if _LIST_ITEM.match(line):
        escaped = WORD_JOINER + escaped
    return Markup(escaped)


def svg_text(text: str) -> str:
    """Text as one line inside a chart's SVG. Braces are escaped, since Quarto expands `{{< >}}` even in raw HTML."""
    return html.escape(_on_one_line(text)).replace("{", "&#123;")


def _on_one_line(text: str) -> str:
    """Turns each run of white space or unprintable characters into one space, and trims the ends."""
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(text.split())
