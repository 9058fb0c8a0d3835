"""Reads the terms and dates that label a yield curve, and turns its rates into continuously compounded spot rates."""

import re

import polars as pl

_PERIODS_IN_A_YEAR = {"y": 1, "m": 12, "w": 365 / 7, "d": 365}
_NUMBER = r"\d{1,5}(?:[.,]\d+)?"
_LENGTH = re.compile(rf"({_NUMBER})[ -]?(y(?:rs?|ears?)?|m(?:os?|ths?|onths?)?|w(?:ks?|eeks?)?|d(?:ays?)?)(?![a-z])")
_LONGEST_TERM = 150
_COMPOUNDINGS_A_YEAR = {"annual": 1, "half_yearly": 2}

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?i)(?<![a-z\d])(?:\d{4}-\d\d(?:-\d\d)?|\d\d?[/.-]\d\d?[/.-]\d\d(?:\d\d)?"  # 2021-12-31 or 31/12/21
    rf"|{_MONTH} \d\d?, \d{{4}}"  # December 31, 2021
    rf"|(?:\d\d?(?:st|nd|rd|th)?[ -]?)?{_MONTH}[ -]?\d\d(?:\d\d)?"  # 31 December 2021 or Dec-21
    r"|^\d{5}$|(?:19|20)\d{6})(?!\d)"  # Excel's 44561, or 20211231
)


def term_in_years(text: str, bare_unit: str | None = "y") -> float | None:
    """The term that a label such as "6M", "10 years", "1Y6M" or "30Y spot" gives, or None if it gives none.

    `bare_unit` is "y" or "m" for the unit of a plain number, or None if a plain number is no term.
    """
    text = text.strip().lower()
    if re.fullmatch(r"o/?n|overnight", text):
        return 1 / _PERIODS_IN_A_YEAR["d"]
    text = re.sub(rf"^(?:year|yr|y) ?({_NUMBER})$", r"\1y", text)
    if bare_unit and re.fullmatch(_NUMBER, text):
        text += bare_unit
    lengths = _LENGTH.findall(text)
    units = [unit[0] for _, unit in lengths]
    # "1Y1Y" and "5-10Y" are periods between two terms.
    if not lengths or units not in (units[:1], ["y", "m"]) or re.search(r"\d", _LENGTH.sub("", text)):
        return None
    years = sum(float(number.replace(",", ".")) / _PERIODS_IN_A_YEAR[unit[0]] for number, unit in lengths)
    return years if years <= _LONGEST_TERM else None


def bare_unit_under(heading: str) -> str:
    """The unit of the plain numbers that a heading such as "Term (months)" introduces: "y", "m" or "d"."""
    for word in ("month", "day"):
        if word in heading.lower():
            return word[0]
    return "y"


def date_in(text: str) -> str | None:
    """The date in a heading or title, such as "Spot rates at 31 March 2020", as written, if it has just one."""
    dates = _DATE.findall(text.strip())
    return dates[0] if len(dates) == 1 else None


def continuously_compounded(curves: pl.DataFrame, compounding: str) -> pl.DataFrame:
    """Converts a rate i that is compounded m times a year to the continuous rate, m ln(1 + i / m)."""
    if compounding == "continuous":
        return curves
    times_a_year = _COMPOUNDINGS_A_YEAR[compounding]
    return curves.with_columns((pl.col("rate") / times_a_year).log1p() * times_a_year)


def spot_from_forwards(curves: pl.DataFrame) -> pl.DataFrame:
    """Converts continuous one-year forward rates: the spot rate for n years is the mean of the first n forward rates.

    A term that follows a missing year is marked as a fault, since nothing says what was earned in that year.
    """
    curve = ("date", "currency", "curve")
    term = pl.col("term")
    follows_gap = (term != term.cum_count().over(curve)) & pl.col("problem").is_null()
    fault = {
        "problem": pl.lit("is a forward rate, but the curve does not have one for each whole year from 1"),
        "remedy": pl.lit("Give a forward rate for every year, or export the spot rates."),
        "written": term.cast(pl.String) + " years",
    }
    return curves.sort("term", maintain_order=True).with_columns(
        rate=pl.col("rate").cum_sum().over(curve) / term,
        **{column: pl.when(follows_gap).then(text).otherwise(column) for column, text in fault.items()},
    )
