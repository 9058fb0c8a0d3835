"""Keeps users' text as text in Pandoc's and Quarto's Markdown."""

import re
import string

from markupsafe import Markup

_JOINER = "\u2060"  # invisible
_ESCAPES = {ord(mark): "\\" + mark for mark in string.punctuation} | {ord("{"): "\\{" + _JOINER}
_LIST_ITEM = re.compile(r"\(?\w+[.)](\s|$)|[-+*](\s|$)")


def escaped(text: str) -> Markup:
    """Quarto expands `{{< >}}` even when escaped, hence the joiner after each brace."""
    line = " ".join("".join(each if each.isprintable() else " " for each in text).split())
    return Markup(_JOINER * bool(_LIST_ITEM.match(line)) + line.translate(_ESCAPES))
