"""Puts together the statement of one date from the files and sheets that have rows for it, counting nothing twice.

A *listing* is the rows that one sheet of one file has for one date. Two listings of a date may be copies, or one may
summarise the others, or they may be different managers' parts of the fund. They are added only in the last case.
Where the evidence does not show which is the case, the date has an error.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import combinations
from pathlib import PurePosixPath
from typing import Any

from fundline.checks.columns import EXPOSURE_COLUMNS
from fundline.checks.findings import Finding, Severity
from fundline.models.asset_classes import CASH
from fundline.pipelines.schemes.statement_files import Name
from fundline.pipelines.settings.file_layout import setting
from fundline.pipelines.workspace.input_file import InputFile

Row = dict[str, Any]  # a row's values by column, with its number under "row"

_ROUNDING = 1.0  # how far each row may have been rounded, as an amount of money
ROUGHLY = 0.003  # how far a summary may be from its details, as a proportion
_CORRECTION = 0.15  # how far a re-issue is likely to be from the original, as a proportion
_SAME_HOLDING = 0.02  # two values this near, as a proportion, may be two valuations of one holding


@dataclass(frozen=True, eq=False)
class Line:
    """One row of a statement, with where it was read."""

    cells: Row
    file: InputFile
    sheet: str | None
    row: int  # the number that a spreadsheet shows
    location: str  # the place to cite, such as "row 4" or "Northgate, row 4"
    manager: str  # in lower case, from the row or else from the name of its file or sheet; empty if neither has one

    @property
    def asset_class(self) -> str:
        return str(self.cells["asset_class"])

    @property
    def value(self) -> float:
        return float(self.cells["market_value"])

    @property
    def fund(self) -> str:
        """The fund's name in lower case, or nothing if the row is for a class as a whole."""
        return plain(self.cells.get("fund"))


def plain(name: str | None) -> str:
    """Return a name in the form in which names are compared: in lower case, with single spaces."""
    return " ".join((name or "").casefold().split())


def by_class(lines: Iterable[Line]) -> dict[str, float]:
    """Return the total value of each asset class that is held."""
    values: dict[str, float] = defaultdict(float)
    for line in lines:
        if line.value:
            values[line.asset_class] += line.value
    return dict(values)


def is_near(first: float, second: float, tolerance: float) -> bool:
    """Whether two amounts differ by no more than a proportion of the larger."""
    return abs(first - second) <= tolerance * max(abs(first), abs(second))


def about(
    lines: Sequence[Line], problem: str, remedy: str, severity: Severity = "error", check: str | None = None
) -> Finding:
    """Return a finding that names the file and sheet of the first line, and those of the lines that are there."""
    first = lines[0]
    there = [line for line in lines if line.file is first.file and line.sheet == first.sheet]
    rows = tuple(dict.fromkeys(line.row for line in there))
    kind: Any = "plausibility" if check else "contract"
    finding = Finding(problem, remedy, first.file.name, first.sheet, rows=rows, count=len(rows))
    return replace(finding, severity=severity, kind=kind, check=check)


@dataclass(frozen=True, eq=False)
class Listing:
    """The rows that one sheet of one file has for one date."""

    lines: tuple[Line, ...]
    name: Name  # what the names of its file and sheet say
    path: str  # of its file, from the scheme's folder
    part: str | None  # the name of its sheet, if the file has statements on several

    @cached_property
    def by_class(self) -> dict[str, float]:
        return by_class(self.lines)

    @property
    def total(self) -> float:
        return sum(self.by_class.values())

    @property
    def managers(self) -> set[str]:
        return {line.manager for line in self.lines}

    @property
    def states_manager(self) -> bool:
        """Whether a column or a setting gives the manager, which is better evidence than a name."""
        return any(line.cells.get("manager") for line in self.lines)

    @property
    def title(self) -> str:
        """What to call the listing in a message."""
        return f"{self.path}, sheet {self.part}" if self.part else self.path


@dataclass(eq=False)
class Compiled:
    """The rows that make up the fund on one date, with the findings on how they were put together."""

    date: date
    lines: list[Line]
    findings: list[Finding] = field(default_factory=list)
    pieces: tuple["Compiled", ...] = ()  # the statements of nearby dates that were added to make this one

    @cached_property
    def by_class(self) -> dict[str, float]:
        return by_class(self.lines)

    @cached_property
    def total(self) -> float:
        return sum(self.by_class.values())

    @cached_property
    def shares_by(self) -> dict[str, dict[str, float]]:
        """Under "asset_class", "fund" and "manager", the share of the statement in each. An overdraft is left out."""
        held = [line for line in self.lines if line.value > 0]
        size = sum(line.value for line in held)
        shares_by: dict[str, dict[str, float]] = {"asset_class": {}, "fund": {}, "manager": {}}
        for line in held:
            share = line.value / size
            for by, shares in shares_by.items():
                name = getattr(line, by)
                shares[name] = shares.get(name, 0.0) + share
        return shares_by

    @cached_property
    def managers(self) -> set[str]:
        """The managers that are named. A row of nil counts, since it says that the manager holds nothing."""
        return {line.manager for line in self.lines} - {""}


def compiled(day: date, listings: Sequence[Listing]) -> Compiled:
    """Return the statement that one or more listings of a date make."""
    if len(listings) == 1:
        return Compiled(day, list(listings[0].lines))
    findings: list[Finding] = []
    in_use = _without_copies(sorted(listings, key=_preference), findings)
    in_use = _without_summaries(in_use, findings)
    doubts = [doubt for first, second in combinations(in_use, 2) if (doubt := _doubt(day, first, second))]
    doubts = doubts or _possible_summaries(day, in_use)
    lines = [line for listing in in_use for line in listing.lines]
    if doubts:  # the first listing stands for the date, so that the dates around it are not doubted too
        return Compiled(day, list(in_use[0].lines), [*findings, *doubts])
    if len(in_use) > 1:
        titles = "; ".join(listing.title for listing in in_use)
        findings.append(_note(in_use[0], f"the statement at {day} is the sum of different parts of the fund: {titles}"))
        findings += _possible_reissues(day, in_use)
    return Compiled(day, lines, findings)


def _preference(listing: Listing) -> tuple[bool, bool, bool, int]:
    """Order listings of the same assets: the scheme's own table first, and then the one that says most."""
    has_exposures = any(line.cells.get(column) is not None for line in listing.lines for column in EXPOSURE_COLUMNS)
    return not listing.name.is_main, not has_exposures, listing.managers == {""}, -len(listing.lines)


def _note(listing: Listing, problem: str) -> Finding:
    return about(listing.lines, problem, "None is needed.", severity="note")


def _agree(lines: Sequence[Line], others: Sequence[Line]) -> bool:
    """Whether two sets of rows give the same value to every class, but for rounding."""
    values, other_values = by_class(lines), by_class(others)
    allowed = _ROUNDING * max(len(lines), len(others))
    return all(abs(values.get(name, 0) - other_values.get(name, 0)) <= allowed for name in {*values, *other_values})


def _exposures(listing: Listing) -> set[tuple[str, str, float]]:
    cells = ((line, column) for line in listing.lines for column in EXPOSURE_COLUMNS)
    return {(line.asset_class, name, line.cells[name]) for line, name in cells if line.cells.get(name) is not None}


def _without_copies(listings: list[Listing], findings: list[Finding]) -> list[Listing]:
    """Leave out each listing that repeats an earlier one, or a part of the scheme's own table."""
    kept: list[Listing] = []
    for listing in listings:
        original = next((earlier for earlier in kept if _repeats(listing, earlier)), None)
        if original:
            findings.append(_note(listing, f"repeats what is in {original.title}, and is counted once"))
        else:
            kept.append(listing)
    return kept


def _repeats(listing: Listing, original: Listing) -> bool:
    """Whether all of a listing is in another, and the two are not said to be different managers'."""
    if "" not in listing.managers | original.managers and not _share_a_manager(listing, original):
        return False
    if _agree(listing.lines, original.lines):
        is_like_for_like = len(listing.lines) == len(original.lines)
        return not is_like_for_like or _exposures(listing) <= _exposures(original)
    if not original.name.is_main:
        return False
    same_classes = [line for line in original.lines if line.asset_class in listing.by_class]
    in_original = {(line.asset_class, line.value) for line in original.lines}
    is_row_for_row = all((line.asset_class, line.value) in in_original for line in listing.lines)
    # Only a manager's statement may list less than the fund. Any other may be a re-issue without a row.
    is_a_managers = "" not in listing.managers and not listing.name.is_reissue
    return is_a_managers and (is_row_for_row or _agree(listing.lines, same_classes))


def _without_summaries(listings: list[Listing], findings: list[Finding]) -> list[Listing]:
    """If one listing is the sum of all the others, keep either it or them."""
    for summary in reversed(listings):
        details = [listing for listing in listings if listing is not summary]
        is_exact = len(details) > 1 and _agree(summary.lines, [line for listing in details for line in listing.lines])
        # One that is named as a summary may be in round thousands, or may group the classes differently.
        is_rough = summary.name.is_summary and is_near(summary.total, sum(each.total for each in details), ROUGHLY)
        if is_exact or is_rough:
            titles = "; ".join(listing.title for listing in details)
            findings.append(_note(summary, f"agrees with the sum of these, and they are counted once: {titles}"))
            details_say_more = any(map(_exposures, details)) and not _exposures(summary)
            return details if (details_say_more or not is_exact) and not summary.name.is_main else [summary]
    return listings


def _share_a_manager(first: Listing, second: Listing) -> bool:
    """Whether two listings may have a manager in common. The name "northgate checked" may be Northgate's."""
    if first.states_manager and second.states_manager:
        return bool(first.managers & second.managers)
    first_names = [set(name.split()) for name in first.managers - {""}]
    second_names = [set(name.split()) for name in second.managers - {""}]
    return any(one <= other or other <= one for one in first_names for other in second_names)


def _share_a_holding(first: Listing, second: Listing) -> bool:
    """Whether the two listings seem to value the same fund or class. Every manager may have some cash."""
    funds = [{line.fund for line in listing.lines if line.asset_class != CASH} - {""} for listing in (first, second)]
    if funds[0] & funds[1]:
        return True
    have_different_funds = bool(funds[0] and funds[1])
    in_both = first.by_class.keys() & second.by_class.keys()
    are_alike = all(is_near(first.by_class[name], second.by_class[name], _CORRECTION) for name in in_both)
    if len(in_both) > 1 and are_alike and not have_different_funds:
        return True
    for name in in_both:
        tolerance = 0 if name == CASH or have_different_funds else _SAME_HOLDING
        if is_near(first.by_class[name], second.by_class[name], tolerance):
            return True
    return False


def _doubt(day: date, first: Listing, second: Listing) -> Finding | None:
    """Return an error unless two listings of a date are shown to be different parts of the fund."""
    share_a_manager = _share_a_manager(first, second)
    if first.states_manager and second.states_manager and not share_a_manager:
        return None
    are_named = all(listing.states_manager or listing.managers != {""} for listing in (first, second))
    are_named = are_named and (first.managers | second.managers != {""})
    share_a_holding = _share_a_holding(first, second)
    if are_named and not share_a_manager and not share_a_holding:
        return None

    problem = f"has a statement at {day}, and so has {first.title}, with other values"
    keep_one = f"If one replaces the other, remove the old rows, or add {_leaving_out(second)} with the old one's name."
    share_a_class = bool(first.by_class.keys() & second.by_class.keys() - {CASH})
    is_reissue = first.name.is_reissue or second.name.is_reissue
    is_same_size = is_near(first.total, second.total, _SAME_HOLDING)
    if share_a_manager or is_reissue or is_same_size:
        if share_a_manager:
            return about(second.lines, problem, keep_one)
        name_both = "If they are different managers' parts of the fund, give each a column named manager."
    elif share_a_class or share_a_holding or first.name.is_summary or second.name.is_summary:
        name_both = "If they are different managers' parts of the fund, give each a column named manager."
    else:
        settings = " and ".join(_naming_manager(listing) for listing in (first, second) if not listing.states_manager)
        name_both = f"If they are different parts of the fund, add {settings}."
        keep_one = "If one replaces the other, remove the old one."
    return about(
        second.lines, f"{problem}. Nothing shows for certain that they may be added", f"{name_both} {keep_one}"
    )


def _possible_reissues(day: date, listings: list[Listing]) -> list[Finding]:
    """Return a warning for each two listings that hold the same class, and that only their names tell apart."""
    warnings = []
    for first, second in combinations(listings, 2):
        unstated = [listing for listing in (first, second) if not listing.states_manager]
        classes, other_classes = first.by_class.keys(), second.by_class.keys()
        if unstated and ((classes & other_classes) - {CASH} or classes == other_classes):
            problem = (
                f"is added to {first.title} at {day}, though they hold the same class, and only a name suggests that "
                "they are different managers'. If one is a re-issue of the other, its assets are counted twice"
            )
            remedy = (
                f"If they are different parts of the fund, add {' and '.join(map(_naming_manager, unstated))}. "
                "If one replaces the other, remove the old one."
            )
            warnings.append(about(second.lines, problem, remedy, "warning", check="manager_by_name"))
    return warnings


def _leaving_out(listing: Listing) -> str:
    """Return the setting that leaves out a file or a sheet, with a gap for its name, which only the user knows."""
    return (
        setting("assets", "ignore_sheets", ["SHEET"])
        if listing.part
        else '`ignore = ["FILE"]` under [files] in scheme.toml'
    )


def _naming_manager(listing: Listing) -> str:
    name = listing.part or PurePosixPath(listing.path).name
    return setting("assets", ("parts", name, "values", "manager"), listing.name.manager or PurePosixPath(name).stem)


def _possible_summaries(day: date, listings: list[Listing]) -> list[Finding]:
    """Return an error for a listing that is nearly the sum of some others, as a custodian's of the managers' is."""
    for listing in listings:
        within = [
            other
            for other in listings
            if other is not listing and other.by_class.keys() <= listing.by_class.keys() and other.total < listing.total
        ]
        sums = by_class(line for other in within for line in other.lines)
        is_their_sum = all(is_near(listing.by_class[name], sums[name], _SAME_HOLDING) for name in sums.keys() - {CASH})
        if len(within) > 1 and sums.keys() - {CASH} and is_their_sum and not listing.states_manager:
            titles = "; ".join(other.title for other in within)
            problem = f"seems to include these at {day}, but is not exactly their sum: {titles}"
            remedy = (
                f"Keep either it or them, and add {_leaving_out(listing)} with the name of each that is not wanted."
            )
            return [about(listing.lines, problem, remedy)]
    return []
