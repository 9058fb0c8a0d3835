"""The spouses whom a tranche's members will leave, as the extract (the file of members) states them or else as assumed.

A cell is the total of similar members at one whole age. Years count from the extract's date.
"""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.benefits import DEPENDANT, PENSIONER, Shares
from fundline.models.liabilities.demography import SPOUSE, Demography
from fundline.models.liabilities.member_groups import NOT_STATED, MemberGroups, stated_or


def for_each_sex(fraction: float | Shares, male: Ints) -> Floats:
    """The spouse's fraction for each member, from one for all members or a pair for (women, men)."""
    fractions: Floats = np.full(2, fraction, dtype=np.float64)[male]
    return fractions


class Spouses:
    """The spouses of a section's cells. Arrays have shape (cells,).

    male              the spouse's sex, as 1 or 0
    older_by          the whole years by which the spouse is older than the member
    married_at_death  whether the proportion married is to be applied at the member's death
    """

    def __init__(self, groups: MemberGroups, age: Ints, demography: Demography, calendar_time: float) -> None:
        """`calendar_time` is the extract's date as a number of years, such as 2022.0."""
        self._groups = groups
        self._age = age
        self._demography = demography
        self._calendar_time = calendar_time
        self.male = stated_or(groups.spouse_male, 1 - groups.male).astype(np.int64)  # by default, the opposite sex
        # `male - groups.male` is 1 for a woman's husband, -1 for a man's wife, and 0 for a spouse of the same sex.
        assumed_gap = (self.male - groups.male) * demography.husband_older_by
        self.older_by = stated_or(groups.spouse_older_by, assumed_gap).astype(np.int64)
        self.married_at_death = (groups.married == NOT_STATED) & (demography.married_at == "death")

    def chance_of_spouse(self, cell: Ints, year_of_retiring: Ints) -> Floats:
        """The chance that there is a spouse when a pension starts, or at the extract's date if it is in payment.

        It is 1 where the proportion married is applied at death instead. A dependant leaves no spouse's pension.
        """
        groups = self._groups
        years_ago = self._years_since_counted()
        assumed = self._demography.married(groups.male[cell], (self._age - years_ago)[cell] + year_of_retiring)
        assumed *= self._survival_over(years_ago)[cell]
        assumed[self.married_at_death[cell]] = 1.0
        chance: Floats = stated_or(groups.married[cell], assumed) * (groups.status[cell] != DEPENDANT)
        return chance

    def _years_since_counted(self) -> Floats:
        """How long ago the proportion married applied to each cell. It is nil for all but pensioners."""
        groups, demography = self._groups, self._demography
        years_retired = np.maximum(self._age - stated_or(groups.retired_at, self._age), 0)
        years_retired[groups.status != PENSIONER] = 0
        longest = np.inf if demography.married_at == "retirement" else float(demography.married_years_ago)
        years: Floats = np.minimum(years_retired, longest)
        return years

    def _survival_over(self, years_ago: Floats) -> Floats:
        """The chance that a spouse who was alive `years_ago` is still alive, on the mortality of those past years.

        For example, a man of 85 retired at 65. If 71% of wives live from 62 to 82, 80% married then is 57% today.
        """
        years = int(np.ceil(years_ago.max()))
        if not years:
            return np.ones(len(years_ago))
        age_then = self._age + self.older_by - years
        rates = self._demography.death_rates(self.male, age_then, self._calendar_time - years, years, SPOUSE)
        share_of_year_at_risk = np.clip(years_ago[:, None] - np.arange(years)[::-1], 0, 1)
        survival: Floats = np.prod((1 - rates) ** share_of_year_at_risk, axis=1)
        return survival
