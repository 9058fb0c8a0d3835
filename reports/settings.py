"""Lays out a scheme's settings as the tables of assumptions in its report.

The layout is worked out from the settings' own keys, and not listed in a template, so that no setting can be left out.
For example, the key `benefits.tranches.post97.increase.cap` goes in the table "Benefits", in the row
"Tranche Post-1997, increase", as the entry named "cap". A numeric setting is printed as a *figure*: a published number
with an id by which it can be traced.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.titles import in_words, titled

Entry = tuple[str, PublishedFigure | str]  # a setting's name within its row, which may be empty, and its value

_HEADINGS = {  # where a key's first word is a poor heading
    "projections": "Inflation in the projected cash flows",
    "ppf": "The Pension Protection Fund's level of benefits",
}
# The keys bases.NAME.method and bases.NAME.curve are shown in another table, which compares the bases side by side.
_BASIS_KEYS_SHOWN_ELSEWHERE = ("method", "curve")
_KEYS_BY_AMOUNT = ("by_pension", "share")
# The tables whose entries the user names, with the words that go before each name.
_NAMED_ROWS = {"tranches": "Tranche", "reserves": "Reserve:", "schedule": "Schedule:"}
# The last words of the keys whose values are themselves keys or names. Other text, such as a file's name, is as typed.
_VALUE_IS_A_KEY = ("basis", "curve", "tranche", "tranches", "sell", "priority", "insured")
# The choices whose own word does not say what is meant, by the last part of their key and their value.
_CHOICES = {
    ("deferred_pensions", "revalued"): "given in the extract with revaluation to its date",
    ("deferred_pensions", "at leaving"): "given in the extract as at the date of leaving",
    ("late_retirement_in_service", "salary"): "keeps the link to salary",
    ("late_retirement_in_service", "uplift"): "gets the uplift for late retirement",
}


def setting_tables(settings: Iterable[tuple[str, str | None]], figures: Figures) -> dict[str, dict[str, list[Entry]]]:
    """The entries for a scheme's settings, by the heading of their table and then by the label of their row.

    Each of `settings` is a dotted key, with its value in words, or with None if the value is a number and so a figure.
    Keys that differ only in their last part share a row, unless that part is all that there is to label the row.
    """
    tables: dict[str, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for key, words in settings:
        key_group, *path = key.split(".")
        if key_group == "bases" and path[1] in _BASIS_KEYS_SHOWN_ELSEWHERE:
            continue
        heading, path = _heading_and_remainder(key_group, path)
        path = _with_numbers_in_words(key_group, path)
        if len(path) > 1:
            row_label = _row_label(path[:-1])
            entry_name = in_words(path[-1], "setting")
        else:
            row_label = _row_label(path)
            entry_name = ""
        value = figures("assumption", part=key) if words is None else _value_in_words(key, words)
        tables[heading][row_label].append((entry_name, value))
    return tables


def _heading_and_remainder(key_group: str, path: list[str]) -> tuple[str, list[str]]:
    """The heading of a setting's table, and the parts of its key that are left to name its row and its entry.

    `key_group` is the first part of the key, such as "bases" or "benefits", and `path` has the other parts.
    """
    if key_group == "bases":
        basis_name, *remainder = path
        return f"{titled(basis_name)} basis", remainder
    if key_group == "stresses":
        stress_name, shock = path[:2]
        return "Stresses", [titled(stress_name), shock]
    if path[0] == "sections":
        _, section_name, *remainder = path
        subject = "Mortality that differs" if key_group == "mortality" else "Benefits that differ"
        return f"{subject} in section {titled(section_name)}", remainder
    if key_group == "returns" and path[0] == "allocation" and path[1].isdecimal():
        _, year, *remainder = path
        return "Returns", ["allocation", f"year {year}", *remainder]
    return _HEADINGS.get(key_group, key_group.capitalize()), path


def _with_numbers_in_words(key_group: str, path: list[str]) -> list[str]:
    """The parts of a key, with an amount that starts a band as "from 10,000", and a basis's year as "year 10"."""
    words = list(path)
    for position, (before, part) in enumerate(pairwise(path), 1):
        if part.isdecimal() and before in _KEYS_BY_AMOUNT:
            words[position] = f"from {int(part):,}"
        elif part.isdecimal() and key_group == "bases" and before not in _NAMED_ROWS:
            words[position] = f"year {part}"
    return words


def _row_label(path: list[str]) -> str:
    if path[0] in _NAMED_ROWS and len(path) > 1:
        table, name, *remainder = path
        subject = f"{_NAMED_ROWS[table]} {titled(name)}"
    else:
        first, *remainder = path
        subject = titled(first, "setting")
    return ", ".join([subject, *(in_words(part, "setting") for part in remainder)])


def _value_in_words(key: str, words: str) -> str:
    """A setting's value as it is printed. `words` is the value as the run stored it, with spaces for underscores."""
    if key.endswith((".asset_value.method", ".asset_value.base")):
        title = titled(words.replace(" ", "_"), "method")
        return f"{title} ({words})" if "." in words else title  # a code such as V.e is how the literature names it
    name = key.rpartition(".")[2]
    if name == "payment":
        return words.replace(" ", ", in ")  # as in "monthly, in advance"
    if name.endswith(_VALUE_IS_A_KEY):
        return in_words(words)
    return _CHOICES.get((name, words), words)
