"""Proposed settings with their reasons, and how they are printed as TOML.

A setting is *sure* if the file leaves no room for another reading. It is a *doubt* if the file supports it, but a wrong
guess could give a plausible wrong number. It is *open* if the file cannot settle it, and is then printed commented out.
"""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from fundline.pipelines.settings.file_layout import toml_key, toml_value

Certainty = Literal["sure", "doubt", "open"]

_LISTS = (("ignore",), ("ignore_sheets",))  # keys to which each entry adds one item
_MARKS = {"sure": "", "doubt": "DOUBT: ", "open": "DOUBT, left open: "}
_WIDTH = 116
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


@dataclass(frozen=True)
class Entry:
    """One proposed setting or, with no key, a remark."""

    reason: str
    key: tuple[str, ...] = ()  # the steps of a dotted key, such as ("columns", "sex")
    value: object = None
    certainty: Certainty = "sure"
    # For an open entry without which the file would still be read, the question that must be answered first.
    question: str | None = None
    part: str | None = None  # the sheet that it is for, in a table of several


@dataclass
class Proposal:
    """The entries for one table of settings, in the order in which they were found."""

    entries: list[Entry] = field(default_factory=list)

    def sure(self, reason: str, key: tuple[str, ...] = (), value: object = None) -> None:
        self.entries.append(Entry(reason, key, value))

    def doubt(self, reason: str, key: tuple[str, ...] = (), value: object = None) -> None:
        self.entries.append(Entry(reason, key, value, "doubt"))

    def leave_open(self, reason: str, key: tuple[str, ...] = (), value: object = None, ask: str | None = None) -> None:
        """Adds a setting that is commented out. Pass `ask` unless its absence is enough to have the file refused."""
        self.entries.append(Entry(reason, key, value, "open", ask))

    def include(self, other: "Proposal", part: str | None) -> None:
        self.entries += [replace(entry, part=part) for entry in other.entries]

    @property
    def questions(self) -> list[str]:
        return list(dict.fromkeys(entry.question for entry in self.entries if entry.question))

    def with_guesses_taken(self) -> "Proposal":
        """The proposal as it would be if the user accepted the first suggestion for each open setting."""
        taken = {(entry.part, entry.key) for entry in self.entries if entry.certainty != "open"}
        entries = []
        for entry in self.entries:
            if entry.certainty != "open":
                entries.append(entry)
            elif not _has_placeholder(entry) and (entry.key in _LISTS or (entry.part, entry.key) not in taken):
                taken.add((entry.part, entry.key))
                entries.append(replace(entry, certainty="doubt", question=None))
        return Proposal(entries)

    def as_toml(self, table: str) -> list[str]:
        """The lines of TOML. `table` is the heading's key, such as "files.members", or "[files]" for [[files]]."""
        lines = [f"[{table}]"]
        if self.questions:
            lines += comment("The file is refused until this list is removed. Each question has a doubt below.")
            lines += ["open_questions = [", *(f"    {toml_value(question)}," for question in self.questions), "]"]
        lines += _lines_of([entry for entry in self.entries if entry.part is None])
        if self.entries and len(lines) == 1:
            lines = []  # with only parts, this can be added to settings that have the table already
        for part in dict.fromkeys(entry.part for entry in self.entries if entry.part is not None):
            lines += ["", f"[{table}.parts.{toml_key(part)}]"]
            lines += _lines_of([entry for entry in self.entries if entry.part == part])
        return lines


def _has_placeholder(entry: Entry) -> bool:
    """Whether a suggestion has a word in capitals for the user to replace, and so cannot be taken as it is."""
    is_in_key = entry.key == ("columns", "pension_TRANCHE")
    return is_in_key or entry.value in ("HEADING", "STATUS", "SEX", "SECTION", "TRANCHE", "CLASS", "DATE")


def comment(text: str, indent: str = "") -> list[str]:
    """Text as TOML comments. A line break in a user's heading cannot end the comment."""
    one_line = _CONTROL_CHARACTERS.sub(" ", text)
    prefix = f"{indent}# "
    return textwrap.wrap(
        one_line, _WIDTH, initial_indent=prefix, subsequent_indent=f"{prefix}  ", break_on_hyphens=False
    )


def quoted(*texts: str) -> str:
    """Headings or codes, each in quotation marks, for a reason to mention."""
    return ", ".join(f'"{text}"' for text in texts)


def _lines_of(entries: Sequence[Entry]) -> Iterator[str]:
    for entry in entries:
        if entry.key not in _LISTS:
            yield from comment(_MARKS[entry.certainty] + entry.reason)
            if entry.key:
                yield _unless_open(entry, f"{'.'.join(map(toml_key, entry.key))} = {toml_value(entry.value)}")
    for key in _LISTS:
        items = [entry for entry in entries if entry.key == key]
        if items:
            yield f"{key[0]} = ["
            for item in items:
                yield from comment(_MARKS[item.certainty] + item.reason, indent="    ")
                names = item.value if isinstance(item.value, list) else [item.value]
                yield "    " + _unless_open(item, " ".join(f"{toml_value(name)}," for name in names))
            yield "]"


def _unless_open(entry: Entry, line: str) -> str:
    line = re.sub("[\x80-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", line)  # editors break lines there
    return f"# {line}" if entry.certainty == "open" else line
