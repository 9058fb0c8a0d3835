"""Picks the schemes that the firm's page leads with, and says why each needs attention.

The code here compares published figures with fixed thresholds, and calculates no figure. docs/reports.md lists the
thresholds, and the template attention.qmd puts each reason into words.
"""

from collections.abc import Callable
from typing import NamedTuple

from fundline.reports.contents import FirmMonth, Remark, ReportedMonth
from fundline.reports.wording import has_unpaid_contributions

_LEAST_GAP_TO_PLAN = 0.03  # in the funding level
_LEAST_LARGE_FALL = 0.02  # in the funding level, over the month


class Concern(NamedTuple):
    """A scheme that needs attention."""

    id: str
    scheme: ReportedMonth | None  # None if the scheme has no current figures
    reasons: list[str]  # the most urgent first
    errors: list[Remark]  # those that hold the scheme back


def _is_short_of_collateral(scheme: ReportedMonth) -> bool:
    call = scheme.figures.get("collateral_call")
    hedge_kept = scheme.figures.get("ldi_hedge_kept")
    return bool(call and not call.is_nil) or bool(hedge_kept and hedge_kept.value < 1)


def _is_behind_plan(scheme: ReportedMonth) -> bool:
    """A scheme that has breached a trigger on this very gap is not listed for it twice."""
    if any(measure == "funding_level_ahead" for _name, _test, measure, *_ in scheme.breaches):
        return False
    lead = scheme.on_plan_basis("funding_level_ahead")
    return lead is not None and lead.value <= -_LEAST_GAP_TO_PLAN


def _has_fallen_far(scheme: ReportedMonth) -> bool:
    return scheme.move is not None and scheme.move.value <= -_LEAST_LARGE_FALL


# The reasons that a scheme's own month can give, each with its test, the most urgent first. A warning
# about the market or the settings is no reason, since most schemes would have it month after month.
_TESTS: dict[str, Callable[[ReportedMonth], bool]] = {
    "breach": lambda scheme: bool(scheme.breaches),
    "collateral": _is_short_of_collateral,
    "unpaid": lambda scheme: has_unpaid_contributions(scheme.figures),
    "behind_plan": _is_behind_plan,
    "large_fall": _has_fallen_far,
    "hedging": lambda scheme: bool(scheme.warnings_of("hedging")) and not _is_short_of_collateral(scheme),
    "old_data": lambda scheme: bool(scheme.warnings_of("age")),
    "query": lambda scheme: bool(scheme.warnings_of("data")),
}
_BY_URGENCY = ("held_back", "not_run", "inputs_changed", *_TESTS)


def needing_attention(index: FirmMonth) -> list[Concern]:
    """The schemes that need attention, the most urgent first."""
    concerns = []
    for scheme_id, errors in index.missing.items():
        concerns.append(Concern(scheme_id, None, ["held_back" if errors else "not_run"], errors))

    with_changed_inputs = set(index.behind)
    for scheme in index.schemes:
        reasons = [reason for reason, applies_to in _TESTS.items() if applies_to(scheme)]
        if scheme.id in with_changed_inputs:
            reasons.insert(0, "inputs_changed")
        if reasons:
            concerns.append(Concern(scheme.id, scheme, reasons, errors=[]))
    return sorted(concerns, key=_place_in_list)


def _place_in_list(concern: Concern) -> tuple[list[bool], float]:
    """Schemes rank by their most urgent reason, then by their next, and so on. Among equals, the worst funded leads."""
    lacks_reason = [reason not in concern.reasons for reason in _BY_URGENCY]
    funding_level = concern.scheme.main("funding_level") if concern.scheme else None
    return lacks_reason, funding_level.value if funding_level else 0.0
