"""Lays out a scheme's settings for its report, so that none that was given can be left out."""

from collections import defaultdict
from collections.abc import Iterable

from fundline.reports.figures import Figures, PublishedFigure

Entry = tuple[str, PublishedFigure | str]  # a name, which may be empty, and its value
_HEADINGS = {"projections": "Inflation in the projected cash flows"}
_TABULATED = ("method", "curve")  # under the methods side by side


def setting_tables(settings: Iterable[tuple[str, str | None]], figures: Figures) -> dict[str, dict[str, list[Entry]]]:
    """By heading and row. The keys of one inline table share a row."""
    tables: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for key, words in settings:
        heading, *path = key.split(".")
        if heading == "bases":
            heading, path = f"Basis {path[0].replace('_', ' ')}", path[1:]
            if path[0] in _TABULATED:
                continue
        elif heading == "stresses":
            heading, path = "Stresses", [f"Stress {path[0]}", path[1]]
        elif path[0] == "sections":
            heading, path = f"Benefits that differ in section {path[1]}", path[2:]
        else:
            heading = _HEADINGS.get(heading, heading.capitalize())
        if heading == "Returns" and path[0] == "allocation" and path[1].isdecimal():
            path[1] = f"year {path[1]}"
        name = _words(path.pop()) if len(path) > 1 else ""
        if path[0] == "tranches":
            label = ", ".join([f"Tranche {path[1]}", *map(_words, path[2:])])
        else:
            label = ", ".join(map(_words, path))
        value = figures("assumption", None, key) if words is None else words
        tables[heading][label[0].upper() + label[1:]].append((name, value))
    return tables


def _words(key: str) -> str:
    return " ".join(word.upper() if word in ("rpi", "cpi", "gmp") else word for word in key.split("_"))
