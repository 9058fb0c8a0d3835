"""Works out what an administrator's codes for status, sex and section mean.

The evidence, from the strongest: the code's own words, a key elsewhere in the workbook, and the members who have the
code. Members with salaries are likely to be active, younger ones without are likely to be deferred, and so on.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from fundline.checks.declarations import InputColumn
from fundline.pipelines.mapping.member_columns import MemberColumns
from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.status_words import sex_named, status_named
from fundline.pipelines.mapping.survey import Column, median_of
from fundline.pipelines.readers.implied_values import choices_named
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES

_READ_AS_THEY_ARE = re.compile(r"(?i)(active|deferred|pensioner|dependant)s?|dependent|m|f|male|female")
# The statuses for which each letter is used.
_INITIALS = {
    "a": ("active",),
    "c": ("active", "dependant"),  # contributing, or child
    "d": ("deferred",),  # it is also used for dependants and the deceased, whom ages do not tell apart
    "p": ("pensioner", "deferred"),  # or preserved
    "r": ("pensioner",),
    "s": ("dependant",),
    "w": ("dependant",),
}
_MOST = 0.8  # the share of a code's members that must fit a description
_EARLIEST_RETIREMENT, _LATEST_RETIREMENT = 55, 66
_USUAL_RETIREMENT = 62
_FEWEST_TO_JUDGE = 5  # members, for a code whose letters give no hint


@dataclass(frozen=True)
class _Profile:
    """What the members who have one code are like."""

    count: int
    median_age: float
    share_salaried: float
    statuses: tuple[str, ...]  # those that such members could have, with the likeliest first

    def __str__(self) -> str:
        who = "1 row, with an age" if self.count == 1 else f"{self.count:,} rows, with a median age"
        return f"{who} of {self.median_age:.0f} and {self.share_salaried:.0%} with a salary"


def propose_codes(columns: MemberColumns, section: InputColumn | None, sheets: Sequence[Sheet]) -> None:
    """Proposes a meaning for each code that the readers do not know. `sheets` are searched for a key to the codes."""
    if "status" in columns.found:
        _propose_statuses(columns, sheets)
    for name in ("sex", "spouse_sex"):
        if name in columns.found:
            _propose_sexes(columns, name, sheets)
    if section and "section" in columns.found:
        _propose_sections(columns.proposal, columns.found["section"], section)


def _propose_statuses(columns: MemberColumns, sheets: Sequence[Sheet]) -> None:
    column, proposal = columns.found["status"], columns.proposal
    profiles = {code: _profile(columns, column.rows_with(code)) for code in column.codes}
    meanings = {code: status_named(code) or _in_key(code, sheets, status_named) for code in column.codes}
    for code, profile in profiles.items():
        key, status = ("codes", "status", code), meanings[code]
        source = "the words of the code" if status_named(code) else "the file's own key"
        if _READ_AS_THEY_ARE.fullmatch(code) and status:
            continue
        if status in DEPARTED_STATUSES:
            proposal.doubt(f"By {source}. These members are not valued: {profile}.", key, status)
        elif status:
            proposal.sure(f"By {source}.", key, status)
        elif likely := _likely_status(code, profiles, meanings):
            proposal.doubt(f"Judged from the members who have this code: {profile}.", key, likely)
        else:
            choices = "active, deferred, pensioner, dependant, died or exited"
            reason = f"Ask what this code means: {choices}. It is on {profile}."
            proposal.leave_open(reason, key, _best_guess(code, profiles, meanings))


def _profile(columns: MemberColumns, rows: pl.Series) -> _Profile:
    count = int(rows.sum())
    ages = columns.ages.filter(rows)

    def share_with(name: str) -> float:
        column = columns.found.get(name)
        return int((column.is_filled & rows).sum()) / count if column else 0.0

    is_young = (ages.is_between(18, _LATEST_RETIREMENT).sum() >= _MOST * count) and median_of(ages) < _USUAL_RETIREMENT
    is_old = (ages >= _EARLIEST_RETIREMENT).sum() >= _MOST * count and median_of(ages) >= _USUAL_RETIREMENT
    statuses: tuple[str, ...] = ()
    if is_young and share_with("salary") >= _MOST and share_with("date_left") == 0:
        statuses = ("active",)
    elif (
        is_young and share_with("date_retired") == 0 and (share_with("salary") == 0 or share_with("date_left") >= _MOST)
    ):
        statuses = ("deferred",)
    elif is_old:
        statuses = ("pensioner", "dependant")
    elif median_of(ages) < 18:
        statuses = ("dependant",)
    return _Profile(count, median_of(ages), share_with("salary"), statuses)


def _likely_status(code: str, profiles: dict[str, _Profile], meanings: dict[str, str | None]) -> str | None:
    """The status that a code's members fit, if its letter agrees or no other code could have that status."""
    profile = profiles[code]
    fitting = [status for status in _INITIALS.get(code.lower(), ()) if status in profile.statuses]
    if fitting:
        return None if fitting[0] != "dependant" and fitting[0] in meanings.values() else fitting[0]
    rivals = [other for other in profiles if other != code and profiles[other].statuses == profile.statuses]
    is_alone = all(meanings[other] == "dependant" for other in rivals)
    is_a_number_or_member = code.isdigit() or code.lower() in ("member", "own right")
    if is_a_number_or_member and is_alone and profile.statuses and profile.count >= _FEWEST_TO_JUDGE:
        return profile.statuses[0]
    return None


def _best_guess(code: str, profiles: dict[str, _Profile], meanings: dict[str, str | None]) -> str:
    """A status to suggest. Of two codes for older members, the commoner is more likely to be the pensioners'."""
    profile = profiles[code]
    if len(profile.statuses) < 2:
        return profile.statuses[0] if profile.statuses else "STATUS"
    older = [other for other in profiles if profiles[other].statuses == profile.statuses]
    has_pensioners = any(
        (meanings[other] or _likely_status(other, profiles, meanings)) == "pensioner" for other in older
    )
    is_commonest = code == max(older, key=lambda other: profiles[other].count)
    return "pensioner" if is_commonest and not has_pensioners else "dependant"


def _propose_sexes(columns: MemberColumns, name: str, sheets: Sequence[Sheet]) -> None:
    column = columns.found[name]
    titles = next((each for each in columns.spare if name == "sex" and each.says("title|salutation")), None)
    for code in column.codes:
        key = ("codes", name, code)
        if _READ_AS_THEY_ARE.fullmatch(code):
            continue
        by_titles = (
            set(map(sex_named, titles.cells.filter(column.rows_with(code)).drop_nulls().unique())) - {None}
            if titles
            else set()
        )
        if sex := sex_named(code):
            columns.proposal.sure("By the words of the code.", key, sex)
        elif sex := _in_key(code, sheets, lambda text: sex_named(text) if len(text) > 1 else None):
            columns.proposal.sure("By the file's own key.", key, sex)
        elif column.says("title|salutation"):
            reason = "This title shows no sex. Unless all who have it are of one, correct each in decisions.toml."
            columns.proposal.leave_open(reason, key, "SEX")
        elif len(by_titles) == 1:
            columns.proposal.doubt(
                "By the titles, such as Mr or Mrs, of those who have this code.", key, by_titles.pop()
            )
        else:
            reason = f"Ask whether this code is M or F. It is on {int(column.rows_with(code).sum()):,} of the rows."
            columns.proposal.leave_open(reason, key, {"1": "M", "2": "F"}.get(code, "SEX"))


def _propose_sections(proposal: Proposal, column: Column, section: InputColumn) -> None:
    for code in column.codes:
        if re.sub(r"[\s-]+", "_", code.lower()) in section.choices:
            continue
        named = choices_named(section, code)
        if len(named) == 1:
            proposal.doubt("The code has the name of this section in it.", ("codes", "section", code), named.pop())
        else:
            reason = f"Ask which of the sections {quoted(*section.choices)} this code means."
            proposal.leave_open(reason, ("codes", "section", code), "SECTION")


def _in_key(code: str, sheets: Sequence[Sheet], meaning_of: Callable[[str], str | None]) -> str | None:
    """What a key in the workbook says that a code means, if it says just one thing."""
    meanings = {meaning_of(words) for words in _explanations(code, sheets)} - {None}
    return meanings.pop() if len(meanings) == 1 else None


def _explanations(code: str, sheets: Sequence[Sheet]) -> Iterator[str]:
    """Generates the words that follow a code, as in "2 = Deferred", or that stand beside it in a short row."""
    in_prose = re.compile(
        rf"(?<![\w.]){re.escape(code)}\s*(?:=|:|\s-\s)\s*([^\W\d_][^,;=:.)]*?)(?=\s*(?:[,;.)]|\s\w+\s*=|$))"
    )
    for sheet in sheets:
        for row in sheet.top_rows:
            cells = [cell for cell in row if cell]
            for cell in cells:
                yield from in_prose.findall(cell)
            if 2 <= len(cells) <= 3 and cells[-2].lower() == code.lower():
                yield cells[-1]
