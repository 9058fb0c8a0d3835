"""Puts each rate of the two yearly series, `september_rate` and `section_148`, on one date in its year.

Two rows for one year are then compared with each other, on whichever days the user dated them.
"""

import polars as pl

from fundline.checks.columns import SEPTEMBER_RATE
from fundline.models.economy.index_names import SECTION_148

# For each series: the months in which a rate may be dated, and the remedy for any other date. A rate is held at the end
# of the first of those months, which is when it enters its index.
_DATING = {
    SEPTEMBER_RATE: ([9], "Give only the rate for each September, dated in that month."),
    SECTION_148: ([3, 4], "Date each order on the 6 April when it takes effect."),
}


def on_their_order_dates(series: pl.DataFrame) -> pl.DataFrame:
    """Redate the rows of the yearly series. A row in the wrong month is left with no date, and with a `problem`."""
    day = pl.col("date")
    for name, (months, remedy) in _DATING.items():
        is_of_series = (pl.col("series") == name) & day.is_not_null()
        is_misdated = is_of_series & ~day.dt.month().is_in(months)
        order_date = pl.date(day.dt.year(), months[0], 1).dt.month_end()
        series = series.with_columns(
            date=pl.when(is_misdated).then(None).when(is_of_series).then(order_date).otherwise(day),
            problem=pl.when(is_misdated).then(pl.lit(f"{name} is dated in the wrong month")).otherwise("problem"),
            remedy=pl.when(is_misdated).then(pl.lit(remedy)).otherwise("remedy"),
            written=pl.when(is_misdated).then(day.cast(pl.String)).otherwise("written"),
        )
    return series
