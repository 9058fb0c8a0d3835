"""Looks across the dates of a scheme's statements for any that lists only a part of the fund.

Managers may report on different days, so that equities are dated 30 December and cash 31 December. Taken alone, either
would pass for the whole fund. But a fund may also be stated every day, or may really sell its equities for cash. The
evidence that tells these apart is how alike the holdings and the totals are, and what the statements on either side
hold. Parts are added where the user says so, or where their managers are known to hold assets side by side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from fundline.checks.findings import Finding
from fundline.models.asset_classes import CASH
from fundline.models.dates import is_month_end, month_end
from fundline.pipelines.schemes.statement_parts import Compiled, about, is_near
from fundline.pipelines.settings.file_layout import setting

PART_OF_FUND = "part_of_fund"  # the name by which these findings are waived

# These are numbers of days between two statements.
_WEEK, _SHORTEST_MONTH, _LONGEST_MONTH, _TWO_MONTHS, _QUARTER = 7, 28, 31, 62, 95
# These are differences between two totals, as a proportion of the larger.
_SWITCH = 0.01  # a sale and a purchase leave the total this near
_MARKET_MOVE = 0.1  # ordinary markets leave it this near
_JUMP = 0.25  # only a large payment, or a missing part, moves it this far within days
# These are shares of the fund.
_LITTLE_IN_COMMON, _MOSTLY_IN_COMMON, _WORTH_MISSING = 0.5, 0.8, 0.05


def whole_statements(statements: list[Compiled], days_apart: int | None) -> list[Compiled]:
    """Return the statements in order, with parts added together, and an error on each that may not be the whole fund.

    `days_apart` is the user's setting: the most days by which the parts of one statement may differ in date.
    """
    statements = _joined(statements, days_apart)
    spans = [_span(joined) for joined in _joined(statements, _LONGEST_MONTH, is_trial=True) if joined.pieces]
    doubted = set()
    for position, (earlier, later) in enumerate(pairwise(statements)):
        if _seem_parts(statements, position) or _within(days_apart, earlier, later):
            doubted |= {earlier, later}
            for statement in (earlier, later):
                statement.findings.append(_parts_error(statement, earlier, later, max(spans, default=0), days_apart))
        elif _may_be_halves(statements, position):
            for statement in (earlier, later):
                doubt = _parts_error(statement, earlier, later, _span(earlier, later), days_apart)
                problem = f"{doubt.problem}. Each is taken as the whole, since their totals are alike"
                statement.findings.append(replace(doubt, problem=problem, severity="warning"))
    for position, statement in enumerate(statements):
        if statement not in doubted:
            missing = list(_missing_managers(statements, position)) or _missing_holdings(statements, position)
            statement.findings.extend(missing)
    return statements


# Comparing two statements


def _days(earlier: Compiled, later: Compiled) -> int:
    return (later.date - earlier.date).days


def _in_common(first: Compiled, second: Compiled) -> float:
    """Return the share of the fund that two statements have in the same place, from 0 to 1.

    One is 90% equities and 10% cash, and the other is 95% gilts and 5% cash. They have 5% in common. If both name their
    managers or their funds, those are compared too, and the least of the answers is taken.
    """
    answers = []
    for by in ("asset_class", "fund", "manager"):
        shares, other_shares = first.shares_by[by], second.shares_by[by]
        if shares.get("", 0) < _LITTLE_IN_COMMON and other_shares.get("", 0) < _LITTLE_IN_COMMON:
            answers.append(sum(min(share, other_shares.get(name, 0)) for name, share in shares.items()))
    return min(answers)


def _alike(first: Compiled | None, second: Compiled | None) -> bool:
    """Whether two statements look like the same holdings at different dates."""
    if first is None or second is None:
        return False
    return _in_common(first, second) >= _MOSTLY_IN_COMMON and is_near(first.total, second.total, _JUMP)


def _lacks(smaller: Compiled, larger: Compiled) -> list[str]:
    """Return the classes or funds that one statement lacks, if in all else it is like a larger one, or else none."""
    for by in ("asset_class", "fund"):
        held, in_larger = smaller.shares_by[by], larger.shares_by[by]
        lacking = [name for name in in_larger if name not in held]
        value_lacking = larger.total * sum(in_larger[name] for name in lacking)
        is_otherwise_alike = is_near(smaller.total, larger.total - value_lacking, _MARKET_MOVE)
        has_dipped = larger.total - smaller.total > value_lacking / 2
        is_material = value_lacking >= _WORTH_MISSING * larger.total
        if held.keys() <= in_larger.keys() and is_otherwise_alike and has_dipped and is_material and all(lacking):
            return lacking
    return []


def _at(statements: Sequence[Compiled], position: int) -> Compiled | None:
    return statements[position] if 0 <= position < len(statements) else None


def _seem_parts(statements: Sequence[Compiled], position: int) -> bool:
    """Whether the statement at a position and the next one seem to be different parts of one fund."""
    earlier, later = statements[position : position + 2]
    before, after = _at(statements, position - 1), _at(statements, position + 2)
    days = _days(earlier, later)
    if days > _TWO_MONTHS or earlier.managers & later.managers or _lacks(earlier, later) or _lacks(later, earlier):
        return False
    is_close = days < _SHORTEST_MONTH
    is_different = _in_common(earlier, later) < _LITTLE_IN_COMMON
    has_jumped = not is_near(earlier.total, later.total, _JUMP)

    # The statement on either side is as large as the two together.
    for neighbour in (before, after):
        is_their_sum = neighbour and is_near(neighbour.total, earlier.total + later.total, _MARKET_MOVE)
        is_larger = neighbour and not is_near(neighbour.total, max(earlier.total, later.total), _MARKET_MOVE)
        if is_their_sum and is_larger and (is_close or is_different):
            return True

    # The holdings take turns.
    comes_back = [_alike(_at(statements, at), _at(statements, at + 2)) for at in range(position - 2, position + 2)]
    if any(comes_back[1:3]) and (is_different or (has_jumped and is_close)):
        is_a_habit = any(map(all, pairwise(comes_back)))
        return is_a_habit or not is_near(earlier.total, later.total, _SWITCH if is_close else _MARKET_MOVE / 4)

    # A run of like statements, and then a change that lasts, is a real switch or a large payment.
    is_established = _alike(before, earlier) or _alike(later, after)
    if earlier.managers and later.managers and is_close and not is_established:
        return True
    if not is_different:
        return is_close and has_jumped and not is_established
    if not is_close:
        return days <= _LONGEST_MONTH and has_jumped and not is_established and _in_common(earlier, later) < 0.25
    return not is_near(earlier.total, later.total, _MARKET_MOVE if is_established else _SWITCH)


def _may_be_halves(statements: Sequence[Compiled], position: int) -> bool:
    """Whether the statement at a position and the next, which pass for the whole fund, could each be half of it."""
    earlier, later = statements[position : position + 2]
    days = _days(earlier, later)
    if days > _LONGEST_MONTH or earlier.managers & later.managers or not is_near(earlier.total, later.total, _JUMP):
        return False
    is_established = _alike(_at(statements, position - 1), earlier) or _alike(later, _at(statements, position + 2))
    if _in_common(earlier, later) < _LITTLE_IN_COMMON:
        return days < _SHORTEST_MONTH or not is_established
    return days <= _WEEK and not is_established and earlier.lines[0].file is not later.lines[0].file


# Adding parts together


def _pieces(statement: Compiled) -> tuple[Compiled, ...]:
    return statement.pieces or (statement,)


def _span(*statements: Compiled) -> int:
    """Return the days from the first to the last of the dates that some statements are made of."""
    days = [piece.date for statement in statements for piece in _pieces(statement)]
    return (max(days) - min(days)).days


def _within(days_apart: int | None, earlier: Compiled, later: Compiled) -> bool:
    """Whether the user's setting makes parts of two statements, neither of which has been added to another."""
    return days_apart is not None and _days(earlier, later) <= days_apart and not (earlier.pieces or later.pieces)


def _joined(statements: list[Compiled], days_apart: int | None, is_trial: bool = False) -> list[Compiled]:
    """Add together the statements that are parts of one. Those in the same month go first, and then the nearest."""
    statements = list(statements)
    while True:
        candidates = []
        for position, (earlier, later) in enumerate(pairwise(statements)):
            span = _span(earlier, later)
            is_same_month = month_end(earlier.date) == month_end(later.date)
            is_allowed = days_apart is not None and span <= days_apart
            if not (is_allowed or (is_same_month and span <= _WEEK)) or _overlap(earlier, later):
                continue
            seem_parts = _seem_parts(statements, position)
            is_said = is_allowed and (seem_parts or not (is_trial or _alike(earlier, later)))
            if is_said or (seem_parts and _are_side_by_side(statements, position)):
                candidates.append((not is_same_month, span, position))
        if not candidates:
            return statements
        *_, position = min(candidates)
        statements[position : position + 2] = [_sum_of(*statements[position : position + 2])]


def _overlap(earlier: Compiled, later: Compiled) -> bool:
    """Whether adding two statements would count a manager, a fund or a holding twice."""
    funds = [{line.fund for line in each.lines if line.asset_class != CASH} - {""} for each in (earlier, later)]
    if earlier.managers and later.managers:
        return bool(earlier.managers & later.managers)
    if funds[0] & funds[1] or _lacks(earlier, later) or _lacks(later, earlier):
        return True
    is_already_a_sum = bool(earlier.pieces or later.pieces)
    return is_already_a_sum and any(_alike(one, other) for one in _pieces(earlier) for other in _pieces(later))


def _are_side_by_side(statements: Sequence[Compiled], position: int) -> bool:
    """Whether the managers at a position are known to have held assets at the same time as those at the next."""
    earlier, later = statements[position : position + 2]
    if not (earlier.managers and later.managers):
        return False
    reports_again = any(earlier.managers <= other.managers for other in statements[position + 2 :])
    reported_before = any(later.managers <= other.managers for other in statements[:position])
    return reports_again or reported_before


def _sum_of(earlier: Compiled, later: Compiled) -> Compiled:
    """Return one statement made of two. It is dated at the latest of their month ends, or else at the latest date."""
    pieces = (*_pieces(earlier), *_pieces(later))
    days: list[date] = [piece.date for piece in pieces]
    day = max(filter(is_month_end, days), default=days[-1])
    lines = [line for piece in pieces for line in piece.lines]
    problem = (
        f"the statements at {' and '.join(map(str, days))} are parts of one fund, and are added as at {day}, "
        "with no allowance for returns or payments between those dates"
    )
    is_close = (days[-1] - days[0]).days <= _WEEK
    note = about(lines, problem, "Ask for values at one date.", "note" if is_close else "warning", check="days_apart")
    return Compiled(day, lines, [*(finding for piece in pieces for finding in piece.findings), note], pieces)


# Findings


def _parts_error(statement: Compiled, earlier: Compiled, later: Compiled, span: int, days_apart: int | None) -> Finding:
    """Return the error on one of two statements that seem to be parts. `span` is the setting that would add parts."""
    problem = f"the statements at {earlier.date} and {later.date} may be parts of one fund, and neither the whole of it"
    if span > (days_apart or 0) and _span(earlier, later) <= _LONGEST_MONTH:
        remedy = f"If they are, add {setting('assets', 'days_apart', span)}, and they will be added."
    else:
        remedy = "If they are, give them one date, and say in a column named manager whose each row is."
    return about(statement.lines, problem, remedy, check=PART_OF_FUND)


def _missing_holdings(statements: Sequence[Compiled], position: int) -> Iterator[Finding]:
    """Generate an error if a statement lacks a class, a fund or a part that the statements around it have."""
    statement = statements[position]
    before, after = _at(statements, position - 1), _at(statements, position + 1)
    for neighbour, other_side in ((before, after), (after, before)):
        if neighbour is None:
            continue
        lacking = _lacks(statement, neighbour)
        is_gap = bool(other_side and set(lacking) & set(_lacks(statement, other_side)))
        is_sudden = neighbour is before and after is None and _days(neighbour, statement) < _SHORTEST_MONTH
        is_like_a_piece = not statement.pieces and any(_alike(statement, piece) for piece in neighbour.pieces)
        is_managers_own = bool(statement.managers) and not neighbour.managers
        is_smaller = statement.total < (1 - _MARKET_MOVE) * neighbour.total
        is_far_smaller = statement.total < (1 - _JUMP) * neighbour.total
        is_part = (
            is_like_a_piece or (lacking and (is_sudden or is_managers_own)) or (is_managers_own and is_far_smaller)
        )
        if is_gap or (is_smaller and is_part):
            what = " and ".join(lacking) or "a part of the fund"
            problem = f"the statement at {statement.date} seems to lack {what}, which the one at {neighbour.date} has"
            remedy = "Add the rest of the fund at that date, or remove the statement."
            yield about(statement.lines, problem, remedy, check=PART_OF_FUND)
            return


def _missing_managers(statements: Sequence[Compiled], position: int) -> Iterator[Finding]:
    """Generate a finding for each manager who is not in a statement, but holds assets in an earlier or a later one."""
    statement = statements[position]
    if not statement.managers:
        return  # it is the scheme's own statement of the whole fund
    for manager in sorted({name for other in statements for name in other.managers} - statement.managers):
        edges = [edge for step in (-1, 1) if (edge := _edge_of_absence(statements, position, manager, step))]
        if not edges:
            continue
        is_change = all(_is_change_of_manager(manager, edge, returns=len(edges) > 1) for edge in edges)
        if is_change and not any(edge.absent is statement for edge in edges):
            continue
        seen_on = edges[0].present.date
        problem = f"the statement at {statement.date} has nothing from {manager}, who is in the one at {seen_on}"
        remedy = "Add that manager's values at this date. If there were none, give a row of 0 that names the manager."
        yield about(statement.lines, problem, remedy, "warning" if is_change else "error", check=PART_OF_FUND)


class _Edge(NamedTuple):
    """Two neighbouring statements. A manager holds assets in one, and is not mentioned in the other."""

    present: Compiled
    absent: Compiled


def _edge_of_absence(statements: Sequence[Compiled], position: int, manager: str, step: int) -> _Edge | None:
    """Step back or forward to where a manager is found. A manager who is there at nil had left, or had yet to come."""
    while other := _at(statements, position + step):
        if manager in other.managers:
            return _Edge(other, statements[position]) if _held_by(manager, other) else None
        position += step
    return None


def _is_change_of_manager(manager: str, edge: _Edge, returns: bool) -> bool:
    """Whether a manager's absence is likelier to be an appointment or a dismissal than a missing statement.

    A file that has not arrived is far likelier than a row left out of the scheme's own table. So among several files,
    only the handing over of the whole fund is believed. `returns` says that the manager is there on both sides.
    """
    present, absent = edge
    held = _held_by(manager, present)
    has_kept_its_size = present.total - absent.total < held / 2
    if not present.managers & absent.managers:
        return has_kept_its_size and not returns
    is_one_table = len({(line.file, line.sheet) for line in (*present.lines, *absent.lines)}) == 1
    is_lost_in_returns = held < _WORTH_MISSING * present.total or abs(_days(present, absent)) > _QUARTER
    return is_one_table and (has_kept_its_size or is_lost_in_returns) and not returns


def _held_by(manager: str, statement: Compiled) -> float:
    return sum(line.value for line in statement.lines if line.manager == manager)
