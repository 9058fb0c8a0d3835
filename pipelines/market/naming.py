"""The name by which each series and curve is asked for. Sterling's series carry no currency in theirs."""

import polars as pl

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES
from fundline.checks.findings import Finding

# Publishers' own names that stand for one of Fundline's, where no series has that name already.
_USUAL = {"fcmygbag10d": "gilt_yield", "fcmygbagid": "real_yield", "gcpiag": "cpi", "cpiaucns": "cpi"}
_LONG_RUN_RPI = 3.945  # the ONS's CDKO over its CHAW


def series_name(currency: str, series: str) -> str:
    return series if currency == "GBP" else f"{currency} {series}"


def curve_name(currency: str, curve: str) -> str:
    return f"{currency} {curve} curve"


def named_curves(curves: pl.DataFrame) -> pl.DataFrame:
    return curves.with_columns(name=pl.format("{} {} curve", "currency", "curve"), factor=1.0)


def named_series(
    series: pl.DataFrame, mapping: dict[str, str | list[str]], home: str
) -> tuple[pl.DataFrame, list[Finding]]:
    """A mapped series takes the place of any that has the name in its currency."""
    series, findings = series.with_columns(pl.col("currency").fill_null(home), factor=1.0), []
    pairs = [
        (name, source.lower())
        for name, sources in mapping.items()
        for source in ([sources] if isinstance(sources, str) else sources)
    ]
    mapped = []
    for name, source in pairs:
        rows = series.filter(series=source)
        wrong = {"decimal" if name in INDEX_SERIES else "index", *["unknown"] * (name in RATE_SERIES)} & set(
            rows["unit"]
        )
        if wrong:
            remedy = "Name another, or give its unit in a [[files]] table."
            findings.append(
                Finding(f"series.{name} names {source}, whose unit is {wrong.pop()}", remedy, "fundline.toml")
            )
        elif rows.is_empty():
            findings.append(
                Finding(
                    f"series.{name} names {source}, which is not in market/",
                    "Add it.",
                    "fundline.toml",
                    severity="warning",
                )
            )
        mapped.append((name, set(rows["currency"]) or {home}, rows.with_columns(series=pl.lit(name))))
    for name, currencies, _ in mapped:
        series = series.filter(
            ~((pl.col("series") == name) & pl.col("currency").is_in(list(currencies))).fill_null(False)
        )
    series = pl.concat([series, *(rows for *_, rows in mapped)])
    for source, name in _USUAL.items():
        stand_in = series.filter(series=source).with_columns(series=pl.lit(name))
        series = pl.concat([series, stand_in.join(series.filter(series=name), on="currency", how="anti")])
    if "rpi" not in mapping:
        series = pl.concat([series, _rpi_before_1987(series)])
    prefix = pl.when(pl.col("currency") == "GBP").then(pl.lit("")).otherwise(pl.col("currency") + " ")
    return series.with_columns(name=prefix + pl.col("series")), findings


def _rpi_before_1987(series: pl.DataFrame) -> pl.DataFrame:
    """The long-run index, for the months before an RPI that is on the ONS's base."""
    long_run = series.filter(series="cdko").with_columns(
        series=pl.lit("rpi"), value=pl.col("value") / _LONG_RUN_RPI, factor=1 / _LONG_RUN_RPI
    )
    first = series.filter(series="rpi", currency="GBP").drop_nulls(["date", "value"]).sort("date").head(1)
    if first.is_empty():
        return long_run
    same_base = ((long_run.filter(date=first["date"][0])["value"] / first["value"][0] - 1).abs() < 0.002).any()
    return long_run.filter(pl.col("date") < first["date"][0], same_base)
