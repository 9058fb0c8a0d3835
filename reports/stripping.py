"""Strips from Fundline's own style sheets and scripts whatever a browser does not need, as they go into a page."""

import re
from functools import lru_cache

_CSS_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
# Either a string, which is kept as it is, or a punctuation mark with the needless spaces around it.
_STRING_OR_SPACED_MARK = re.compile(r"""("[^"]*"|'[^']*')|\s*([{};,>])\s*|(:)\s+""")
_RULE = re.compile(r"(?P<selectors>[^{}]+)(?P<declarations>\{[^{}]*\})")
_EMPTY_MEDIA_QUERY = re.compile(r"@media[^{}]*\{\}")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^(]*\))")
_IN_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_CLASS = re.compile(r"\.([A-Za-z][\w-]*)")


@lru_cache(maxsize=16)
def stripped_script(script: str) -> str:
    """A script without its indents, its blank lines, or the comments that have lines to themselves."""
    lines = [line.strip() for line in script.splitlines()]
    return "".join(f"{line}\n" for line in lines if line and not line.startswith("//"))


@lru_cache(maxsize=256)
def stripped_style(css: str, classes: frozenset[str]) -> str:
    """A style sheet without comments or needless spaces, and with only the rules that a page with `classes` can use."""
    css = _CSS_COMMENT.sub("", css).strip()
    css = _STRING_OR_SPACED_MARK.sub(r"\1\2\3", css).replace(";}", "}")
    css = _RULE.sub(lambda rule: _usable_part(rule, classes), css)
    return _EMPTY_MEDIA_QUERY.sub("", css)


def _usable_part(rule: re.Match[str], classes: frozenset[str]) -> str:
    """A rule with only those of its selectors that could match. It is nothing if none could."""
    selectors = _COMMA_OUTSIDE_BRACKETS.split(rule["selectors"])
    usable = [selector for selector in selectors if classes.issuperset(_classes_needed_by(selector))]
    return ",".join(usable) + rule["declarations"] if usable else ""


def _classes_needed_by(selector: str) -> list[str]:
    """A class in brackets, as in `:not(.fitted)` or `:is(.bad, .good)`, may be absent, so is not counted."""
    return _CLASS.findall(_IN_BRACKETS.sub("", selector))
