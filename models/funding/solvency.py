"""Solvency indices, after Stevenson, "Some Aspects of Superannuation Funding Standards in Australia".

A solvency index is the assets divided by one measure of the benefits. The measures differ only in what they count for
actives, who are in either a pension section or a lump-sum section of the scheme:

    measure        actives' pensions, valued on the basis   actives' lump sums, at the amount payable today
    vested         as if they left service now              the resignation benefit
    retrenchment   as if they left service now              the retrenchment benefit
    accrued        as if they stayed, on projected salary   the retirement benefit * t / n

Here t is the member's service so far, and n is their total service from joining to retirement age. The retirement
benefit is the multiple of salary due at retirement age, applied to today's pensionable salary.

Deferred members, pensioners and dependants count at their liability under every measure. Amounts are at the valuation
date. A `Number` is a float, an array of scenarios, or a `Term` (a number that carries its formula and inputs).
"""

from collections.abc import Iterable, Mapping

from fundline.models.arrays import Number
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.lineage.terms import total


def actives_pensions(flows: Flows) -> float:
    """The present value of the actives' benefits in the pension sections, including any cash taken by commutation.

    `flows.parts` divides the value of all benefits by section, status and tranche. Only the benefits of a lump-sum
    section have the tranche "lump_sum". Cash on retirement is in the tranche of the pension that it comes from.
    """
    return sum(value for part, value in flows.parts.items() if part.status == "active" and part.tranche != "lump_sum")


def lump_sums_payable_now(sections: Iterable[LumpSums], outlook: Outlook, benefit: str) -> float:
    """The total of the actives' lump sums at the valuation date, with no discounting.

    `benefit` must be "resignation", "retrenchment" or "accrued". The member data may be older than the valuation, so
    `outlook` supplies the years since its date (`outlook.now`) and the growth in salaries over those years.
    """
    return float(sum(section.on_leaving(outlook, outlook.now, benefit).sum() for section in sections))


def benefits_of_all_members(actives_benefits: Number, liability_by_status: Mapping[str, Number]) -> Number:
    """The whole scheme's benefits on one measure: the actives' benefits + the liability for every other status."""
    others = [liability for status, liability in liability_by_status.items() if status != "active"]
    return total([actives_benefits, *others])


def solvency_index(assets: Number, benefits: Number) -> Number:
    """The share of a measure of the benefits that the assets cover: assets / benefits."""
    return assets / benefits
