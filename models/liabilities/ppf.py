"""The level of benefits that the UK's Pension Protection Fund (PPF) would pay, if a scheme entered it.

A valuation at this level takes the scheme to enter the PPF on the valuation date. The scheme's own rules apply up to
that date, the actives then leave, and the rules here apply afterwards. The defaults are in docs/uk-solvency.md.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from fundline.models.dates import years_to_start_of
from fundline.models.economy.index_names import CPI
from fundline.models.liabilities.benefits import (
    AFTER_2009,
    BEFORE_1997,
    FROM_1997_TO_2009,
    DeathBeforeRetirement,
    Section,
    Tranche,
)
from fundline.models.liabilities.indexation import Indexation

_LEVEL = Indexation()
_LOWER_REVALUATION_CAP = 0.025
_NAMES_BEFORE_1997 = ("pre97", "pre1997", "pre88", "pre1988")


def period_earned(tranche: Tranche) -> str:
    """The period of service in which a tranche was earned: as the settings say, or else as its rules suggest.

    Pension from April 1997 must by law have increases, and the lower cap on revaluation is only for that from 2009.
    """
    if tranche.earned:
        return tranche.earned
    plain_name = tranche.name.lower().replace("_", "")
    if tranche.gmp or tranche.increase == _LEVEL or plain_name.startswith(_NAMES_BEFORE_1997):
        return BEFORE_1997
    if tranche.revaluation and tranche.revaluation.cap == _LOWER_REVALUATION_CAP:
        return AFTER_2009
    return FROM_1997_TO_2009


@dataclass(frozen=True)
class PpfLevel:
    """The rules of compensation."""

    share_below_pension_age: float = 0.9  # tested tranche by tranche; ill-health pensioners and dependants get it all
    spouse_fraction: float = 0.5  # of the member's compensation, where the scheme pays spouses
    increase_cap: float = 0.025  # on the CPI each year, for pension earned from April 1997
    revaluation_cap_before_2009: float = 0.05  # on the CPI, compound
    revaluation_cap_after_2009: float = 0.025
    # The day from which pension earned before April 1997 is increased too, where the scheme itself increases it.
    pre_1997_increases_from: date | None = None
    compensation_cap: float | None = None  # on the yearly pension of a member below pension age, before the share

    def terms(self, rules: Section, tranche: Tranche, section: Section) -> Section:
        """Changes the `rules` that apply to one tranche of a section to those of compensation, apart from growth.

        A spouse is paid on a death before retirement only if the section pays one then, and likewise in retirement.
        """
        fraction = 0.0 if tranche.ends_at_age else self.spouse_fraction
        before_retirement = fraction if section.pays_spouses_before_retirement else 0.0
        return replace(
            rules,
            spouse_fraction=fraction if section.pays_spouses_in_retirement else 0.0,
            death=DeathBeforeRetirement(spouse_fraction=before_retirement),
            guarantee_years=0,
            vesting_years=0,
            refund_before_vesting=False,
        )

    def revaluation(self, tranche: Tranche) -> Indexation:
        """The revaluation of a tranche from the day of entry. There is none if the scheme gives it none."""
        if tranche.revaluation == _LEVEL:
            return _LEVEL
        is_after_2009 = period_earned(tranche) == AFTER_2009
        cap = self.revaluation_cap_after_2009 if is_after_2009 else self.revaluation_cap_before_2009
        return Indexation(CPI, floor=0.0, cap=cap)


class PpfEntry(NamedTuple):
    """A scheme's entry into the PPF."""

    level: PpfLevel
    time: float  # in years from the date of the extract of members

    def increases(self, tranche: Tranche, at: date) -> list[tuple[float, Indexation]]:
        """Each rule for a tranche's increases in payment, with the time from which it applies, in order of time."""
        indexed = Indexation(CPI, floor=0.0, cap=self.level.increase_cap)
        if period_earned(tranche) != BEFORE_1997:
            return [(self.time, indexed)]
        increased_from = self.level.pre_1997_increases_from
        if increased_from is None or tranche.increase == _LEVEL:
            return [(self.time, _LEVEL)]
        return [(self.time, _LEVEL), (max(years_to_start_of(increased_from, at), self.time), indexed)]
