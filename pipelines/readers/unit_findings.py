"""Words the notes, warnings and errors about the periods and scales of amounts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.readers.amount_groups import Amounts
from fundline.pipelines.readers.unit_claims import Aspect, Claim, Standing
from fundline.pipelines.readers.unit_settings import AS_STATED, UnitSettings
from fundline.pipelines.readers.unit_sizes import Measurer, kind_of
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR

ADJECTIVES: dict[Any, str] = {
    "year": "yearly",
    "half_year": "half-yearly",
    "quarter": "quarterly",
    "month": "monthly",
    "four_weeks": "four-weekly",
    "fortnight": "fortnightly",
    "week": "weekly",
    0.01: "in pence or cents",
    1.0: "in whole units",
    1e3: "in thousands",
    1e6: "in millions",
    1e9: "in billions",
}
SCALED = "scaled"  # the check of a note that a scale was taken from the file, with no setting to vouch for it
_MULTIPLIED = "so they are multiplied by"
_USUAL: dict[Aspect, Any] = {"period": "year", "scale": 1.0}
# A status's median is queried if it is below the first of these, or above the second. Actives who joined lately have
# small pensions, and so do many who left early.
_UNSUSPICIOUS = {
    ("salary", "active"): (7_000, 1e6),
    ("pension", "active"): (0, 200_000),
    ("pension", "deferred"): (500, 100_000),
    ("pension", "pensioner"): (1_000, 150_000),
    ("pension", "dependant"): (500, 100_000),
}
_FEWEST_MEMBERS = 3  # fewer than this show nothing about a status


class Action(Enum):
    LEAVE = auto()
    LEAVE_IN_DOUBT = auto()
    CONVERT = auto()
    CONVERT_IN_DOUBT = auto()
    CONVERT_AS_VOUCHED = auto()  # by the setting "as_stated"
    FOLLOW_SETTING = auto()
    OVERRULE_FILE = auto()  # follow a setting that the file contradicts
    REFUSE = auto()
    REFUSE_SETTING = auto()

    @property
    def converts(self) -> bool:
        return self not in (Action.LEAVE, Action.LEAVE_IN_DOUBT, Action.REFUSE, Action.REFUSE_SETTING)


_NOTED = (Action.CONVERT, Action.CONVERT_AS_VOUCHED)


def factor_of(value: str | float) -> float:
    """What to multiply by for a period or a scale: 12 for "month"."""
    return TIMES_A_YEAR[value] if isinstance(value, str) else value


@dataclass(frozen=True)
class Decision:
    """What is done about the period or the scale of a group of amounts, and why."""

    aspect: Aspect
    action: Action | None  # None until the size of the amounts has been weighed
    value: Any = None  # the period or scale in question
    claim: Claim | None = None
    rival: Claim | None = None  # a claim that contradicts `claim`

    @property
    def factor(self) -> float:
        is_parsed_so = self.aspect == "scale" and self.claim and self.claim.standing == Standing.CELL  # as "1.2m" is
        return factor_of(self.value) if self.action and self.action.converts and not is_parsed_so else 1.0

    @property
    def explains_size(self) -> bool:
        """Whether the file or the user has said enough that the size of the amounts needs no comment."""
        if self.action and self.action.converts:
            return True
        return self.value == "year" and not (self.claim and self.claim.standing == Standing.HINT)


def findings_of(decisions: Mapping[Amounts, Decision], settings: UnitSettings) -> Iterator[Finding]:
    """Generates a finding for each decision that the user should know of, however many groups it covers."""
    groups_by_decision = defaultdict(list)
    for group, decision in decisions.items():
        groups_by_decision[decision].append(group)
    for decision, groups in groups_by_decision.items():
        is_unremarkable = decision.action in _NOTED and factor_of(decision.value) == 1
        if decision.claim is None or decision.action == Action.LEAVE or is_unremarkable:
            continue
        # A setting covers a whole column, so it cannot give a period that is true of only some of its rows.
        sources = {(group.column, group.source) for group in groups}
        is_whole = all(group in groups for group in decisions if (group.column, group.source) in sources)
        problem, remedy = _wording(decision, groups, settings, is_whole)
        columns = {group.column.name for group in groups}
        words = tuple(dict.fromkeys(claim.words for claim in (decision.claim, decision.rival) if claim))
        finding = Finding(problem, remedy, column=columns.pop() if len(columns) == 1 else None, values=words)
        if decision.action == Action.CONVERT:
            is_unvouched = decision.aspect == "scale" and decision.claim.standing != Standing.CELL
            yield replace(finding, severity="note", check=SCALED if is_unvouched else None)
        elif decision.action == Action.CONVERT_AS_VOUCHED:
            yield replace(finding, severity="note")
        elif decision.action in (Action.REFUSE, Action.REFUSE_SETTING):
            yield finding
        else:
            # A waiver of "title" stops a title being followed, so it must not be the way to quieten a conversion.
            is_left = decision.action == Action.LEAVE_IN_DOUBT and decision.claim.standing >= Standing.PARTICULAR_PROSE
            yield replace(finding, severity="warning", check="title" if is_left else "units")


def _wording(decision: Decision, groups: list[Amounts], settings: UnitSettings, is_whole: bool) -> tuple[str, str]:
    """The problem and the remedy. `is_whole` says whether the groups make up all of their columns."""
    aspect, claim, rival = decision.aspect, decision.claim, decision.rival
    assert claim

    def remedy_for(*values: Any) -> str:
        sentences = []
        for value in dict.fromkeys(values):
            if is_whole or value == _USUAL[aspect]:
                quoted = settings.quoted(aspect, [(group, value) for group in groups])
                sentences.append(
                    f"If {'they' if is_whole else 'all in the column'} are {_in_words(value)}, add {quoted}."
                )
            elif value == claim.value and not (rival and rival.standing <= claim.standing):
                quoted = settings.quoted(aspect, [(group, AS_STATED) for group in groups])
                sentences.append(f"If they are {_in_words(value)}, add {quoted}.")
        return " ".join(sentences) or "Correct the file, so that it says one thing."

    amounts = f"the amounts of {', '.join(dict.fromkeys(group.column.name for group in groups))}"
    if not is_whole:
        amounts = f"some of {amounts}"
    are = "may be" if claim.standing == Standing.HINT else "are"
    said = f"by {claim.place}, {amounts} {are} {_in_words(claim.value)}"
    multiplied = f"{_MULTIPLIED} {factor_of(decision.value):,.10g}"
    either_way = remedy_for(claim.value, rival.value if rival else _USUAL[aspect])
    if decision.action in _NOTED:
        return f"{said}, {multiplied}", "None is needed."
    if decision.action == Action.CONVERT_IN_DOUBT:
        return f"{said}, {multiplied}, though by their size they could be so already", either_way
    if decision.action == Action.OVERRULE_FILE:
        problem = f"{said}, but they are read as {_in_words(decision.value)}, as the settings say"
        return problem, 'Remove the setting if the file is right. Otherwise waive check "units" in decisions.toml.'
    if decision.action == Action.REFUSE_SETTING:
        problem = f"{said}, but a setting that covers other columns too says that they are {_in_words(decision.value)}"
        return problem, f"Replace that setting. {remedy_for(claim.value, decision.value)}"
    if rival:
        said += f", but by {rival.place} they are {_in_words(rival.value)}"
    elif claim.standing == Standing.HINT:
        said += ", and their size suggests so too" if decision.action == Action.REFUSE else ""
    elif decision.action == Action.REFUSE:
        said += ", but their size leaves that in doubt"
    if decision.action == Action.LEAVE_IN_DOUBT:
        said += f"; they are read as {_in_words(_USUAL[aspect])}, just as they are written"
    return said, either_way


def conversion_sources(findings: Iterable[Finding]) -> dict[str, Node]:
    """An input, for `fundline trace` to show, for each conversion that was made on a file's own word."""
    conversions = dict.fromkeys(finding.problem for finding in findings if _MULTIPLIED in finding.problem)
    return {f"units[{number}]": Source("units of the file", text) for number, text in enumerate(conversions, 1)}


def _in_words(value: str | float) -> str:
    return ADJECTIVES.get(value) or f"in units of {value:,g}"


def suspicious_sizes(groups: list[Amounts], measurer: Measurer, settings: UnitSettings) -> Iterator[Finding]:
    """Generates a warning for each status whose pensions or salaries seem to be in units that nothing states."""
    for (kind, status), (low, high) in _UNSUSPICIOUS.items() if measurer.knows_sizes else ():
        own = [group for group in groups if (kind_of(group), group.status) == (kind, status)]
        own = [group for group in own if group.column.name == "salary" or group.column.name.startswith("pension_")]
        if max((len(group.cells) for group in own), default=0) < _FEWEST_MEMBERS:
            continue
        size = measurer.size(dict.fromkeys(own, 1.0))
        if low <= size <= high:
            continue
        guess: Any
        if size > high:
            guess = 0.01  # pence
        elif size < low / 20:
            guess = 1e3  # too small even for monthly amounts
        else:
            guess = "month"
        aspect: Aspect = "period" if guess == "month" else "scale"
        amounts = f"the {status}s' {'salaries' if kind == 'salary' else 'pensions'}"
        problem = f"{amounts} are so {'large' if size > high else 'small'} that they may be {_in_words(guess)}"
        as_guessed = settings.quoted(aspect, [(group, guess) for group in own])
        as_written = settings.quoted(aspect, [(group, _USUAL[aspect]) for group in own])
        remedy = f"If all in the column are, add {as_guessed}. If they are right as they stand, add {as_written}."
        yield Finding(problem, remedy, values=(f"a median of {size:,.2f}",), severity="warning", check="units")
