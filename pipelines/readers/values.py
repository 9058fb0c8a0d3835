"""Text to dates and numbers. Whatever could be read two ways becomes null, for the contract to refuse."""

import polars as pl

_TIME = r"[T ]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?( ?[AaPp][Mm])?(Z|[+-]00:?00)?$"


def parse_dates(text: pl.Series) -> pl.Series:
    plain = text.str.to_date("%Y-%m-%d", strict=False)
    if plain.null_count() == text.null_count() and (text.str.len_bytes() == 10).all():
        return plain
    cleaned = text.str.replace(_TIME, "").str.replace_all(r"[/.,\s-]+", "-")
    shapes = {
        r"^\d{4}-\d\d?-\d\d?$": "%Y-%m-%d",
        r"^\d{8}$": "%Y%m%d",
        r"^\d\d?-[A-Za-z]+-\d{4}$": "%d-%B-%Y",
        r"^[A-Za-z]+-\d\d?-\d{4}$": "%B-%d-%Y",
    }

    def read(shape: str, layout: str) -> pl.Series:
        fits = pl.select(pl.when(cleaned.str.contains(shape)).then(cleaned)).to_series()
        return fits.str.to_date(layout, strict=False)

    day_first, month_first = (read(r"^\d\d?-\d\d?-\d{4}$", layout) for layout in ("%d-%m-%Y", "%m-%d-%Y"))
    # The order is settled for the whole column, by the dates that can be read only one way.
    by_day = (day_first.is_not_null() & month_first.is_null()).any()
    by_month = (month_first.is_not_null() & day_first.is_null()).any()
    if by_day == by_month:
        numeric = pl.select(pl.when(day_first == month_first).then(day_first)).to_series()
    else:
        numeric = day_first if by_day else month_first
    dates = pl.coalesce(numeric, *(read(shape, layout) for shape, layout in shapes.items()))
    return pl.select(pl.when(dates.dt.year() > 1000).then(dates)).to_series()


def parse_numbers(text: pl.Series, percent: bool, comma_may_be_decimal: bool) -> pl.Series:
    """With `percent`, 5% is 0.05. `comma_may_be_decimal` puts a lone 1.234 in doubt, as 1,234 always is."""
    plain = text.cast(pl.Float64, strict=False)
    if plain.null_count() == text.null_count() and not comma_may_be_decimal:
        return plain
    bare = text.str.replace_all("\u2212", "-").str.replace(r"^(-?)[£$€]\s*", "$1").str.replace(r"\s*[£€]$", "")
    if percent:
        bare = bare.str.replace(r"\s*%$", "")

    def read(decimal: str, thousands: str) -> pl.Series:
        groups = rf"[1-9]\d{{0,2}}([{thousands}\s']\d{{3}})+"
        fits = bare.str.contains(rf"^[+-]?({groups}|\d*)([{decimal}]\d*)?([eE][+-]?\d+)?$")
        digits = bare.str.replace_all(rf"[{thousands}\s']", "").str.replace(decimal, ".", literal=True)
        return pl.select(pl.when(fits).then(digits.cast(pl.Float64, strict=False))).to_series()

    point, comma = read(".", ","), read(",", ".")
    by_point = (point.is_not_null() & comma.is_null()).any()
    by_comma = (comma.is_not_null() & point.is_null()).any()
    if by_point or by_comma:
        numbers = point if by_point else comma
    else:
        certain = (point == comma) | (~bare.str.contains(",") & (not comma_may_be_decimal))
        numbers = pl.select(pl.when(certain).then(point)).to_series()
    return pl.select(pl.when(text.str.ends_with("%")).then(numbers / 100).otherwise(numbers)).to_series()
