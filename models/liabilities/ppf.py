"""The level of benefits that the UK's Pension Protection Fund (PPF) would pay, if a scheme entered it.

A valuation at this level takes the scheme to enter the PPF on the valuation date. The scheme's own rules apply up to
that date, the actives then leave, and the rules here apply afterwards. The defaults are in docs/uk-solvency.md.
"""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class PpfLevel:
    """The rules of compensation."""

    share_below_pension_age: float = 0.9  # tested tranche by tranche; ill-health pensioners and dependants get it all
    spouse_fraction: float = 0.5  # of the member's compensation, if the scheme has spouses' pensions
    increase_cap: float = 0.025  # on the CPI each year, for pension earned from April 1997
    revaluation_cap_before_2009: float = 0.05  # on the CPI, compound
    revaluation_cap_after_2009: float = 0.025
    # The day from which pension earned before April 1997 is increased too, where the scheme itself increases it.
    pre_1997_increases_from: date | None = None
    compensation_cap: float | None = None  # on the yearly pension of a member below pension age, before the share
