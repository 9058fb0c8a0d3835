"""The headline rates of inflation for each September, from which the UK's revaluation and GMP increase orders are made.

They are the Office for National Statistics' twelve-month rates as announced, to one decimal place: the RPI's up to
2009, and the CPI's from 2010. Rates worked out from the published index levels often differ in that decimal place.
The rates up to 2023 have been compared with published orders at legislation.gov.uk. No order was seen for later ones.
"""

import math

SEPTEMBER = 9
BASE_YEAR = 1985  # the statutory index is 1 in this year's September
FIRST_CPI_YEAR = 2010

_RPI_PERCENT = (
    *(3.1, 4.2, 5.7, 7.6),  # 1986 to 1989
    *(10.9, 4.1, 3.6, 1.8, 2.2, 3.9, 2.1, 3.6, 3.2, 1.1),  # 1990 to 1999
    *(3.3, 1.7, 1.7, 2.8, 3.1, 2.7, 3.6, 3.9, 5.0, -1.4),  # 2000 to 2009
)
_CPI_PERCENT = (
    *(3.1, 5.2, 2.2, 2.7, 1.2, -0.1, 1.0, 3.0, 2.4, 1.7),  # 2010 to 2019
    *(0.5, 3.1, 10.1, 6.7, 1.7, 3.8),  # 2020 to 2025
)
HEADLINE_RATES = {
    year: round(percent / 100, 3) for year, percent in enumerate((*_RPI_PERCENT, *_CPI_PERCENT), start=BASE_YEAR + 1)
}
LAST_KNOWN_YEAR = max(HEADLINE_RATES)


def rate_from_levels(year_earlier: float, latest: float) -> float:
    """Estimate a headline rate from an index's levels: latest / year_earlier - 1, to the nearest tenth of a percent."""
    tenths_of_a_percent = round((latest / year_earlier - 1) * 1000, 9)  # so that an exact half is always rounded up
    return math.floor(tenths_of_a_percent + 0.5) / 1000
