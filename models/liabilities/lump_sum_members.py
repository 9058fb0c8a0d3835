"""Follows the members of a lump-sum section month by month, to find the chance that each leaves by each cause.

Vesting and a maximum benefit are not linear in a member's service, so these members cannot be summed by age as members
with pensions are. They are taken at their exact ages, a block at a time. Times are in years from the date of the
extract of members. A hazard is a force of decrement integrated over a period.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, products_before
from fundline.models.dates import OLDEST
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.optional_columns import optional_column
from fundline.models.liabilities.service import ALMOST_CERTAIN, CAUSES, RETIREMENT

DEATH = len(CAUSES)  # in an array by cause, death comes after withdrawal, ill health and early retirement
_BLOCK_SIZE = 256  # members at a time, so that their months stay in the processor's cache
_EVE_OF_BIRTHDAY = 1 - 1e-6  # in years since the last birthday


class MonthlyExits(NamedTuple):
    """The chances of leaving in each month up to retirement age. A member's last month stops short at that age."""

    mid_months: Floats  # (members, months): the time at which the month's exits fall
    in_service: Floats  # (members, months): the chance of being in service at the start of the month
    exit_probability: Floats  # (causes and DEATH, members, months)
    stay_probability: Floats  # (members, 1): the chance of being in service at retirement age


@dataclass(frozen=True, eq=False)
class MemberBlock:
    """Some members of one sex, at the extract's date. `rows` has shape (members,), and other arrays (members, 1)."""

    demography: Demography
    calendar_time: float  # the extract's date as a number of years, such as 2022.0
    rows: Ints  # their positions among the section's members
    male: int
    age: Floats
    service: Floats
    years_to_retirement: Floats
    salary: Floats
    pensionable_salary: Floats

    @property
    def months(self) -> int:
        """The number of months within which all these members reach retirement age."""
        return int(self.years_to_retirement.max() * 12) + 1

    def promotion(self, times: Floats) -> Floats:
        """The growth in each member's salary from promotion alone, by each time. Shape (members, times)."""
        return self.demography.promotion(np.full(len(self.age), self.male), self.age[:, 0], times)

    def stay_probability(self, times: Floats) -> Floats:
        """The chance that each member has neither left nor died by their time in `times`. Shapes are (members, 1)."""
        hazards = self._hazards(np.hstack([np.zeros_like(times), times]))
        staying: Floats = np.exp(-hazards.sum(axis=0))
        return staying

    def monthly_exits(self) -> MonthlyExits:
        """The chance of leaving in each month by each cause: in service * h / H * (1 - exp(-H)).

        Here h is the cause's hazard over the month, and H is the total of all the causes' hazards.
        """
        month_edges = np.minimum(np.arange(self.months + 1) / 12, self.years_to_retirement)
        hazards = self._hazards(month_edges)
        total_hazard = hazards.sum(axis=0)
        in_service = products_before(np.exp(-total_hazard))
        exits_per_unit_of_hazard = in_service * -np.expm1(-total_hazard) / np.where(total_hazard > 0, total_hazard, 1)
        return MonthlyExits(
            mid_months=(month_edges[:, 1:] + month_edges[:, :-1]) / 2,
            in_service=in_service,
            exit_probability=hazards * exits_per_unit_of_hazard,
            stay_probability=np.exp(-total_hazard.sum(axis=1, keepdims=True)),
        )

    def _hazards(self, edges: Floats) -> Floats:
        """The hazard of each cause over each period. Shape (causes and DEATH, members, periods).

        `edges` has the times at which the periods start and end, with shape (members, periods + 1).
        """
        cumulative = [*self._cumulative_exit_hazards(edges), -np.log(self._alive(edges))]
        return np.diff(cumulative, axis=2)

    def _cumulative_exit_hazards(self, times: Floats) -> list[Floats]:
        """For each cause in the service table, its hazard from birth to each time. Shape (members, times)."""
        table = self.demography.service[self.male]
        ages = np.arange(OLDEST)
        # Each year of age has two stages: the year itself, and a moment at its end for retirements on the birthday.
        by_stage = np.zeros((len(CAUSES), len(ages), 2))
        during_year, on_birthday = 0, 1
        by_stage[:, :, during_year] = table.forces(ages)
        # If 20% retire on a birthday, its hazard is -ln(0.8), which leaves 80% in service.
        by_stage[RETIREMENT, :, on_birthday] = -np.log1p(-np.minimum(table.share_retiring(ages + 1), ALMOST_CERTAIN))
        # `stage_ends` is the age at the end of each stage: 0, 0.999999, 1, 1.999999, 2 and so on. `by_stage_end` has a
        # row for each cause, with its total hazard up to each of those ages.
        stage_ends = np.append(0, (ages[:, None] + [_EVE_OF_BIRTHDAY, 1]).ravel())
        by_stage_end = np.cumsum(np.pad(by_stage.reshape(len(CAUSES), -1), ((0, 0), (1, 0))), axis=1)

        by_cause = []
        for cumulative in by_stage_end:
            if cumulative[-1]:
                by_cause.append(np.interp(self.age + times, stage_ends, cumulative))
            else:  # nobody leaves by this cause
                by_cause.append(np.zeros_like(times))
        return by_cause

    def _alive(self, times: Floats) -> Floats:
        """The chance of living from the last birthday to each time, with deaths uniform in each year of age."""
        if not self.demography.before_retirement:  # the basis assumes no deaths before retirement
            return np.ones_like(times)
        age_last_birthday = self.age.astype(np.int64)
        since_birthday = self.age - age_last_birthday + times
        whole_years = since_birthday.astype(np.int64)
        male = np.full(len(self.age), self.male)
        rates = self.demography.death_rates_before_retirement(
            male, age_last_birthday[:, 0], self.calendar_time, whole_years.max() + 1
        )
        rates = np.minimum(rates, ALMOST_CERTAIN)
        alive = np.take_along_axis(products_before(1 - rates), whole_years, axis=1)
        alive *= 1 - np.take_along_axis(rates, whole_years, axis=1) * (since_birthday - whole_years)
        return alive


def member_blocks(
    members: pl.DataFrame, section: Section, demography: Demography, calendar_time: float
) -> Iterator[MemberBlock]:
    """Divides the members into blocks, each of one sex and with similar times to retirement.

    `members` must be the table `Entitlements.frame`, which has each member's exact age and service.
    """
    for male, normal_retirement_age in enumerate(section.retirement_age):  # the ages are for women and then men
        retirement_age = optional_column(members, "retirement_age").fill_null(normal_retirement_age)
        in_order = (
            members.with_row_index("position")
            .with_columns(years_to_retirement=(retirement_age - pl.col("age")).clip(0))
            .filter(male=bool(male))
            .sort("years_to_retirement")
        )
        for block in in_order.iter_slices(_BLOCK_SIZE):
            names = ("age", "service", "years_to_retirement", "salary", "pensionable_salary")
            columns = {name: block[name].to_numpy()[:, None] for name in names}
            rows = block["position"].cast(pl.Int64).to_numpy()
            yield MemberBlock(demography, calendar_time, rows, male, **columns)
