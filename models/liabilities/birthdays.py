"""Where members' birthdays fall on the calendar, for the rules that go by dates and not by exact time.

Similar members are summed into cells of one whole age. A member aged 50.25 is shared between a younger cell aged 50 and
an older cell aged 51. If he retires at 65, the younger cell does so in 15 years and the older in 14, which suits
anything that grows smoothly. But a rise on 1 April either comes before his real birthday or it does not, and both of
his cells must agree on which.

So the year after the extract (the file of members) is cut into seasons, at each day on which a rule turns. Members are
grouped by the season of their next birthday. With an extract at 30 September, statutory revaluation and increases on
1 April, the seasons are October to December, January to March, and April to September.

Times are in years from the end of the extract's date.
"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fundline.models.arrays import Floats, Ints, Number
from fundline.models.dates import INSTANT, years_to_start_of
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.gmp import TAX_YEAR_START
from fundline.models.liabilities.indexation import IncreaseDate

Flags = NDArray[np.bool_]
_NEXT_TO_NONE = 1e-6
_QUARTERS = (1, 4, 7, 10)  # the months in which they start


class Moments(NamedTuple):
    """Times at which members leave service or start a pension. The arrays broadcast to the shape (cells, times)."""

    time: Floats  # as the cells count it, with a birthday on each whole year
    real_time: Floats  # on the calendar: the middle of the period within which the members' own dates fall
    width: Number = 0.0  # the length of that period
    is_birthday: Number = False
    is_spread: bool = False  # whether each stands for exits that are spread over the year around it

    @classmethod
    def exactly(cls, times: Number) -> "Moments":
        """Times that are the same for every member, such as the valuation date."""
        times = np.atleast_1d(np.asarray(times, dtype=np.float64))
        return cls(times, times)

    @classmethod
    def around(cls, years: Floats, until: float) -> "Moments":
        """Exits that are placed on whole years, and stand for those in the six months either side, up to `until`."""
        opening = np.clip(years - 0.5, 0, until)
        closing = np.minimum(years + 0.5, until)
        return cls(np.minimum(years, until), (opening + closing) / 2, closing - opening, is_spread=True)

    def share_by(self, time: float) -> Floats:
        """The share of the members for whom each moment has come by a time on the calendar."""
        years_into_period = time - (self.real_time - self.width / 2) + INSTANT
        share: Floats = np.clip(years_into_period / np.maximum(self.width, INSTANT), 0, 1)
        return np.where(share > _NEXT_TO_NONE, share, 0.0)

    def or_earlier(self, other: "Moments") -> "Moments":
        """The earlier of each of these moments and the other, by the cells' time and by the calendar separately."""
        return self._replaced(other, other.real_time < self.real_time, np.minimum(self.time, other.time))

    def or_later(self, other: "Moments") -> "Moments":
        """The later of each of these moments and the other, by the cells' time and by the calendar separately."""
        return self._replaced(other, other.real_time > self.real_time, np.maximum(self.time, other.time))

    def _replaced(self, other: "Moments", is_other: Flags, time: Floats) -> "Moments":
        return Moments(
            time=time,
            real_time=np.where(is_other, other.real_time, self.real_time),
            width=np.where(is_other, other.width, self.width),
            is_birthday=np.where(is_other, other.is_birthday, self.is_birthday),
            is_spread=self.is_spread,
        )


def first_day_counted(rises: IncreaseDate, at: date) -> date:
    """The first day on which a member can leave or retire with the next yearly revaluation after the date `at`.

    A rise is lost by a member who goes on its own day. But GMP goes by tax years, and 6 April is in the new one.
    """
    day = rises.following(at)
    return day if rises == TAX_YEAR_START else day + timedelta(days=1)


def season_starts(section: Section, at: date) -> list[date]:
    """The days in the year after the extract's date `at` on which a season starts, in order. There may be none."""
    days = set()
    for tranche in section.tranches:
        increase_date = section.for_tranche(tranche).increase_date
        if increase_date:
            days.add(increase_date.following(at))
        if tranche.gmp:
            days.add(TAX_YEAR_START.following(at))
        if tranche.gmp and not increase_date:  # the pension may rise on the very day of GMP age
            days.add(_anniversary(at))
        if tranche.gmp and increase_date and increase_date.proportionate:
            # Whether GMP steps up can turn on the size of a first increase, which varies through the year.
            days |= {IncreaseDate(month, 1, reference_month=1).following(at) for month in _QUARTERS}
        if tranche.revaluation and tranche.revaluation.by_orders:
            days |= {date(at.year + 1, 1, 1), _anniversary(at)}
        for rule in (tranche.revaluation, tranche.career_average):
            if rule and rule.on:
                days.add(first_day_counted(rule.on, at))
    return sorted(days)


def _anniversary(at: date) -> date:
    """The day a year after `at`. It can be a season of its own, as a birthday then is a whole year from the extract."""
    return date(at.year + 1, at.month, 1) + timedelta(days=at.day - 1)


class Birthdays:
    """The real birthdays of some cells' members."""

    def __init__(self, section: Section, at: date, season: Ints, is_older: Flags) -> None:
        """`season` is each cell's season, counting from 0, or a negative number if it is not known. Shape (cells,)."""
        self._season_starts = season_starts(section, at)
        self._season = season
        starts = [1 if day == _anniversary(at) else years_to_start_of(day, at) for day in self._season_starts]
        edges = np.clip([0, *starts, 1], 0, 1)
        position = np.maximum(season, 0)
        opening = np.where(season < 0, 0.0, edges[position])
        closing = np.where(season < 0, 1.0, edges[position + 1])
        self._width = (closing - opening)[:, None]
        # The older cell's birthday at time 0 is the members' next one. The younger cell's is their last, a year before.
        self._offset = ((opening + closing) / 2 - ~is_older)[:, None]
        self._is_older = is_older[:, None]

    def on(self, years: Ints | Floats, is_past_age: Flags) -> Moments:
        """Each cell's birthdays in some whole years, which have a row for all cells or a row for each.

        A birthday that has passed is moved to time 0. So is the birthday in year 0 of each cell marked `is_past_age`,
        whose members are past the age in question and will not wait for another birthday.
        """
        is_to_come = (years > 0) | (self._is_older & ~is_past_age[:, None])
        return Moments(
            time=years.astype(np.float64),
            real_time=np.where(is_to_come, years + self._offset, 0.0),
            width=self._width * is_to_come,
            is_birthday=is_to_come,
        )

    def come_on_or_after(self, day: date) -> Flags:
        """Whether each cell's members have their next birthday on or after a day that starts a season."""
        return self._season > self._season_starts.index(day)

    def share_reached(self, years: Ints, time: float) -> Floats:
        """The share of each cell's members who have had its birthday in `years` by a time. Shapes are (cells,)."""
        opening = years + self._offset[:, 0] - self._width[:, 0] / 2
        width = np.maximum(self._width[:, 0], 1 / 365)
        is_past = np.where(self._is_older[:, 0], years < 0, years <= 0)
        return np.where(is_past, 1.0, np.clip((time - opening) / width, 0, 1))
