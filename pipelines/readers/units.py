"""Puts a table's amounts into Fundline's units: yearly, and in whole units of the scheme's currency.

The amounts are sorted into *groups* that must share their units (amount_groups.py), and the file's *claims* about each
group are gathered (unit_claims.py). Each group then has its scale decided, and after that its period:

1. Units in the cell itself always hold.
2. Otherwise the user's setting holds, if it is for that very column or the file does not contradict it.
3. Otherwise the claim that is made nearest to the amounts holds, if their size bears it out (unit_sizes.py).
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, errors
from fundline.pipelines.readers.amount_groups import Amounts, amount_groups
from fundline.pipelines.readers.currencies import currency_findings
from fundline.pipelines.readers.grouped_rows import head_counts
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.stated_dates import other_dates, other_periods
from fundline.pipelines.readers.unit_claims import Aspect, Claim, Standing, claims_by_group
from fundline.pipelines.readers.unit_findings import Action, Decision, factor_of, findings_of, suspicious_sizes
from fundline.pipelines.readers.unit_settings import AS_STATED, UnitSettings
from fundline.pipelines.readers.unit_sizes import Fit, Measurer, kind_of
from fundline.pipelines.settings.file_layout import Layout

# What is done about a claim, for each `Fit` in turn: needed, possible, unlikely and absurd. The further a claim is from
# the amounts, the more their size must support it. A column of frequencies may only say how often a yearly sum is paid.
_FOR_HEADING = (Action.CONVERT, Action.CONVERT, Action.CONVERT_IN_DOUBT, Action.REFUSE)
_FOR_PROSE = (Action.CONVERT, Action.CONVERT_IN_DOUBT, Action.REFUSE, Action.LEAVE_IN_DOUBT)
_FOR_FREQUENCY = (Action.CONVERT, Action.REFUSE, Action.LEAVE_IN_DOUBT, Action.LEAVE_IN_DOUBT)
_FOR_HINT = (Action.REFUSE, Action.LEAVE_IN_DOUBT, Action.LEAVE, Action.LEAVE)
_FOR_OVERRULED = (Action.REFUSE, Action.LEAVE_IN_DOUBT, Action.LEAVE_IN_DOUBT, Action.LEAVE_IN_DOUBT)
_UNDECIDED = None


def in_standard_units(
    cells: CellParser, records: Records, table: Table, layout: Layout, surroundings: Surroundings
) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns the parsed table with its amounts in Fundline's units, and the findings on what the file states."""
    frame = cells.parsed()
    groups = amount_groups(cells, records, table)
    claims = claims_by_group(groups, records, surroundings)
    settings = UnitSettings(layout, records, table)
    heads = head_counts(frame) if layout.amounts == "total" else None
    measurer = Measurer(len(frame), heads, surroundings.currency)

    findings = [*settings.faults(), *currency_findings(claims, cells, table, layout, surroundings)]
    factors = dict.fromkeys(groups, 1.0)
    explained = set()
    aspect: Aspect
    for aspect in ("scale", "period"):
        concerned = [group for group in groups if aspect == "scale" or group.is_yearly]
        decisions = {group: _before_sizes(aspect, group, claims[group], settings, surroundings) for group in concerned}
        decisions |= _by_sizes(decisions, factors, measurer)
        findings += findings_of(decisions, settings)
        for group, decision in decisions.items():
            factors[group] *= decision.factor
            if decision.explains_size:
                explained.add(group)
    if not errors(findings):
        findings += suspicious_sizes([group for group in groups if group not in explained], measurer, settings)
    findings += other_periods(claims, frame, table)
    findings += other_dates(frame, records, table, layout, surroundings)
    return _converted(frame, factors), findings


def _before_sizes(
    aspect: Aspect, group: Amounts, claims: list[Claim], settings: UnitSettings, surroundings: Surroundings
) -> Decision:
    """Decides as much as words alone can. The decision has no action if the size of the amounts must settle it."""
    claims = _relevant(aspect, claims)
    setting = settings.of(aspect, group)
    nearest = claims[0] if claims else None
    if nearest and nearest.standing == Standing.CELL:
        return Decision(aspect, Action.CONVERT, nearest.value, nearest)
    if setting and setting.value != AS_STATED:
        if nearest is None or nearest.standing == Standing.HINT or nearest.value == setting.value:
            return Decision(aspect, Action.FOLLOW_SETTING, setting.value)
        if nearest.standing == Standing.ROW and setting.value == "year":  # the column says how often the sum is paid
            return Decision(aspect, Action.FOLLOW_SETTING, setting.value)
        action = Action.OVERRULE_FILE if setting.is_particular else Action.REFUSE_SETTING
        return Decision(aspect, action, setting.value, nearest)
    if nearest is None:
        return Decision(aspect, Action.LEAVE)

    rivals = [claim for claim in claims if _contradicts(claim, nearest)]
    rival = rivals[0] if rivals else None
    if setting and not (rival and rival.standing == nearest.standing):
        return Decision(aspect, Action.CONVERT_AS_VOUCHED, nearest.value, nearest)
    decision = Decision(aspect, _UNDECIDED, nearest.value, nearest, rival)
    if factor_of(nearest.value) == 1:
        if rival is None:
            return replace(decision, action=Action.LEAVE)
        if rival.standing == nearest.standing:
            return replace(decision, action=Action.REFUSE)
        decision = Decision(aspect, _UNDECIDED, rival.value, rival, nearest)  # to ask whether the rival could be right
    elif rival:
        return replace(decision, action=Action.REFUSE)
    if surroundings.title_is_waived and decision.claim and decision.claim.standing >= Standing.PARTICULAR_PROSE:
        return replace(decision, action=Action.LEAVE_IN_DOUBT)
    return decision


def _relevant(aspect: Aspect, claims: list[Claim]) -> list[Claim]:
    """The claims about one aspect, the nearest first.

    Under "Annual pension", a frequency only says how often it is paid. The sign in "Value (£)" gives way to a band.
    """
    claims = [claim for claim in claims if claim.aspect == aspect]
    if aspect == "period" and any(claim.standing == Standing.HEADING for claim in claims):
        return [claim for claim in claims if claim.standing != Standing.ROW]
    if any(claim.standing <= Standing.ROW and not claim.is_implied for claim in claims):
        return [claim for claim in claims if not claim.is_implied]
    return claims


def _contradicts(other: Claim, nearest: Claim) -> bool:
    """Whether a claim is at odds with a nearer one. "Amounts are yearly" is not, if "Pensions are monthly" follows."""
    if other.value == nearest.value or other.standing == Standing.HINT:
        return False
    allows_exceptions = "unless" in other.words.lower() or "except" in other.words.lower()
    is_general_rule = other.standing == Standing.PROSE and nearest.standing in (Standing.ROW, Standing.PARTICULAR_PROSE)
    is_other_name = (
        other.standing == Standing.NAME and nearest.standing < Standing.NAME and factor_of(nearest.value) == 1
    )
    return other.standing == nearest.standing or not (allows_exceptions or is_general_rule or is_other_name)


def _by_sizes(
    decisions: Mapping[Amounts, Decision], factors: Mapping[Amounts, float], measurer: Measurer
) -> dict[Amounts, Decision]:
    """Settles the decisions that have no action. The groups that one claim covers are measured together, by kind."""
    pools: dict[Any, dict[str | None, list[Amounts]]] = defaultdict(lambda: defaultdict(list))
    for group, decision in decisions.items():
        if decision.action is _UNDECIDED and decision.claim:
            words = None if decision.claim.standing == Standing.ROW else decision.claim.words
            pools[decision.claim.standing, decision.claim.place, words, decision.rival][kind_of(group)].append(group)

    def fit_of(groups: list[Amounts]) -> Fit:
        converted = {group: factors[group] * factor_of(decisions[group].value) for group in groups}
        return measurer.fit({group: factors[group] for group in groups}, converted)

    settled: dict[Amounts, Decision] = {}
    for by_kind in pools.values():
        fits = {kind: fit_of(groups) for kind, groups in by_kind.items()}
        for kind, groups in by_kind.items():
            fit = fits[kind]
            if Fit.ABSURD in fits.values() and fit in (Fit.POSSIBLE, Fit.UNLIKELY):
                fit = Fit(fit + 1)  # words that are untrue of the salaries are less likely to be true of the pensions
            actions = _actions_for(decisions[groups[0]], kind)
            action = actions[fit]
            if action.converts and any(fit_of(of_status) == Fit.ABSURD for of_status in _by_status(groups)):
                action = Action.REFUSE  # deferred pensions are often yearly beside monthly pensions in payment
            settled |= {group: replace(decisions[group], action=action) for group in groups}
    return settled


def _actions_for(decision: Decision, kind: str | None) -> tuple[Action, ...]:
    assert decision.claim
    standing = decision.claim.standing
    if decision.rival:
        return _FOR_OVERRULED
    if standing == Standing.HINT:
        return _FOR_HINT
    if standing == Standing.HEADING or (standing == Standing.ROW and decision.aspect == "scale"):
        return _FOR_HEADING
    if kind == "fund" and decision.aspect == "scale":  # a fund may be of any size, so "possible" raises no doubt
        return (Action.CONVERT, Action.CONVERT, *_FOR_PROSE[2:])
    return _FOR_FREQUENCY if standing in (Standing.ROW, Standing.NAME) else _FOR_PROSE


def _by_status(groups: list[Amounts]) -> list[list[Amounts]]:
    by_status = defaultdict(list)
    for group in groups:
        by_status[group.status].append(group)
    return list(by_status.values()) if len(by_status) > 1 else []


def _converted(frame: pl.DataFrame, factors: Mapping[Amounts, float]) -> pl.DataFrame:
    for group, factor in factors.items():
        if factor != 1:
            amounts = group.cells["amount"] * factor
            if not 1 < factor <= 52:  # a scale, after which 1.1 million would be 1,100,000.0000000002
                amounts = amounts.round(6)
            frame = frame.with_columns(frame[group.column.name].clone().scatter(group.cells["index"], amounts))
    return frame
