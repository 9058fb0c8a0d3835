"""Gives each market series and curve the name by which valuations ask for it.

A curve is named like "GBP real curve". A series in sterling is named like "cpi", and any other like "AUD cpi".
The frames here have a row for each number read. Naming adds the column `name`, and also `factor`, which is what the
published number has been multiplied by.
"""

from collections.abc import Iterator

import polars as pl

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES
from fundline.checks.findings import Finding
from fundline.pipelines.settings.file_layout import toml_value

# Each of these publishers' codes is used as one of Fundline's series, unless a series has that name already. They are
# Australia's 10-year and indexed bond yields, Australia's CPI, and the United States' CPI.
_PUBLISHERS_CODES = {"fcmygbag10d": "gilt_yield", "fcmygbagid": "real_yield", "gcpiag": "cpi", "cpiaucns": "cpi"}
_LONG_RUN_RPI_SCALE = 3.945  # the ONS's long-run price index (series CDKO), divided by its RPI (series CHAW)
_SAME_BASE_WITHIN = 0.002  # two indices are on one base if their levels differ by less than this proportion


def series_name(currency: str, series: str) -> str:
    return series if currency == "GBP" else f"{currency} {series}"


def curve_name(currency: str, curve: str) -> str:
    return f"{currency} {curve} curve"


def named_curves(curves: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `name`, as `curve_name` gives it, and a `factor` of 1."""
    return curves.with_columns(name=pl.format("{} {} curve", "currency", "curve"), factor=1.0)


def named_series(
    series: pl.DataFrame, mapping: dict[str, str | list[str]], home_currency: str
) -> tuple[pl.DataFrame, list[Finding]]:
    """Add each row's `name` and `factor`, and copy any series that stands for one of Fundline's under that name.

    `mapping` is the [series] table of fundline.toml, which says what the firm's files call Fundline's series.
    A series that states no currency is in `home_currency`. Return the rows, and any faults in the mapping.
    """
    series = series.with_columns(pl.col("currency").fill_null(home_currency), factor=1.0)
    series, findings = _with_mapped_series(series, mapping, home_currency)
    series = _with_publishers_codes(series)
    if "rpi" not in mapping:
        series = pl.concat([series, _rpi_before_1987(series)])
    prefix = pl.when(pl.col("currency") == "GBP").then(pl.lit("")).otherwise(pl.col("currency") + " ")
    return series.with_columns(name=prefix + pl.col("series")), findings


def _with_mapped_series(
    series: pl.DataFrame, mapping: dict[str, str | list[str]], home_currency: str
) -> tuple[pl.DataFrame, list[Finding]]:
    """Copy each mapped series under Fundline's name, in place of any series of that name in the same currency."""
    findings: list[Finding] = []
    copies = []
    not_replaced = series
    for name, source in _mapped_pairs(mapping):
        rows = series.filter(series=source)
        findings += _mapping_faults(name, source, rows)
        copies.append(rows.with_columns(series=pl.lit(name)))
        currencies = set(rows["currency"]) or {home_currency}
        is_replaced = (pl.col("series") == name) & pl.col("currency").is_in(list(currencies))
        not_replaced = not_replaced.filter(~is_replaced.fill_null(False))
    return pl.concat([not_replaced, *copies]), findings


def _mapped_pairs(mapping: dict[str, str | list[str]]) -> Iterator[tuple[str, str]]:
    """Generate pairs of Fundline's name for a series and, in lower case, a name that it has in the firm's files."""
    for name, sources in mapping.items():
        for source in [sources] if isinstance(sources, str) else sources:
            yield name, source.lower()


def _mapping_faults(name: str, source: str, rows: pl.DataFrame) -> list[Finding]:
    """Check that the files' series `source` has some `rows`, in a unit that suits Fundline's series `name`."""
    unsuitable_units = {"decimal"} if name in INDEX_SERIES else {"index"}
    if name in RATE_SERIES:
        unsuitable_units.add("unknown")
    wrong_units = unsuitable_units & set(rows["unit"])
    if wrong_units:
        unit = wrong_units.pop()
        problem = f"series.{name} names {source}, whose unit is {unit}"
        remedy = "Name a series of index levels." if name in INDEX_SERIES else "Name a series of rates."
        if unit == "unknown":
            remedy = (
                f"If it is in per cent, remove series.{name}, and add a [[files]] table with "
                f"`match = {toml_value(rows['file'][0])}`, `currency = {toml_value(rows['currency'][0])}` and "
                f"`series.{name} = {toml_value({'source': source, 'unit': 'percent'})}`."
            )
        return [Finding(problem, remedy, "fundline.toml")]
    if rows.is_empty():
        problem = f"series.{name} names {source}, which is not in market/"
        return [Finding(problem, "Add it.", "fundline.toml", severity="warning")]
    return []


def _with_publishers_codes(series: pl.DataFrame) -> pl.DataFrame:
    """Copy each series that has a known publisher's code under Fundline's name, in currencies that lack that name."""
    for code, name in _PUBLISHERS_CODES.items():
        stand_in = series.filter(series=code).with_columns(series=pl.lit(name))
        needed = stand_in.join(series.filter(series=name), on="currency", how="anti")
        series = pl.concat([series, needed])
    return series


def _rpi_before_1987(series: pl.DataFrame) -> pl.DataFrame:
    """Return rows that extend the RPI backwards with the ONS's long-run index, scaled to the RPI's base.

    If there is no RPI, the long-run index stands for all of it. If the RPI is not on the ONS's base, there are no rows.
    """
    long_run = series.filter(series="cdko").with_columns(
        series=pl.lit("rpi"), value=pl.col("value") / _LONG_RUN_RPI_SCALE, factor=1 / _LONG_RUN_RPI_SCALE
    )
    rpi = series.filter(series="rpi", currency="GBP").drop_nulls(["date", "value"]).sort("date")
    if rpi.is_empty():
        return long_run
    first_date = rpi["date"][0]
    ratios_at_join = long_run.filter(date=first_date)["value"] / rpi["value"][0]
    same_base = ((ratios_at_join - 1).abs() < _SAME_BASE_WITHIN).any()
    return long_run.filter(pl.col("date") < first_date, same_base)
