"""The work of `fundline change`: the analysis of change in surplus between any two month ends.

Each published month holds its own analysis, which starts from the month before. A longer period's analysis is the sum
of those, cause by cause. So are its market causes, which give yields and inflation net of hedging. Nothing is valued
here, so every month of the period must have been published.

A stored *figure* is one number, labelled by its *measure*, such as "surplus_change", and its *part*. Here the part is
the cause of the change, such as "interest", or None for a total. A *record* says whether a scheme's month was
published. A *finding* is an error message, and a `Refusal` is the exception that carries one.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from math import fsum, isclose
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_ends
from fundline.models.lineage.measures import CAUSES, MARKET_CAUSES
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord

# Each measure of change, and the item of the balance sheet that it is a change in.
SIDES = {"asset_change": "assets", "liability_change": "liability", "surplus_change": "surplus"}
# The measures that give the market's causes net of hedging.
_MARKET_SIDES = {
    "asset_market_change": "assets",
    "liability_market_change": "liability",
    "surplus_market_change": "surplus",
}
_BALANCE_SHEET = (*SIDES.values(), "funding_level")
_IS_TOTAL = pl.col("measure").is_in([*_BALANCE_SHEET, "opening_surplus"]) & pl.col("part").is_null()
_IS_NEEDED = pl.col("measure").is_in([*SIDES, *_MARKET_SIDES]) | _IS_TOTAL
_SCHEMES_AT_A_TIME = 500  # to limit the memory that their figures take
# One month's closing surplus may differ from the next month's opening surplus by this fraction of the liability.
_JOIN_TOLERANCE = 1e-9

Row = dict[str, Any]
MonthsFigures = dict[tuple[str, str | None], Row]  # one month's stored figures, by measure and cause


def analyses_of_change(
    store: Store, first: date, last: date, named_schemes: Sequence[str], basis: str | None
) -> Iterator[Row | Finding]:
    """For each scheme, its analysis of change from `first` to `last`, or the finding that says why it has none.

    If no scheme is named, those that have been run for `last` are taken. With no `basis`, each month is taken on the
    scheme's solvency basis at the time.
    """
    records = recorded.latest_records(store, first, last)
    months = month_ends(first, last)
    schemes = list(named_schemes) or [scheme for scheme, month in records if month == last and scheme != FIRM]
    for start in range(0, len(schemes), _SCHEMES_AT_A_TIME):
        batch = dict.fromkeys(schemes[start : start + _SCHEMES_AT_A_TIME])
        published = [record for record in records.values() if record.scheme in batch and record.published]
        figures_by_scheme = _read_figures(store, published)
        for scheme in batch:
            try:
                schemes_records = _unbroken_records(scheme, months, records)
                yield _analysis(scheme, schemes_records, figures_by_scheme[scheme], basis)
            except Refusal as refusal:
                yield from refusal.findings


def _read_figures(store: Store, records: Sequence[ValuationRecord]) -> dict[str, pl.DataFrame]:
    """The stored balance sheets and analyses of change for some published records, by scheme."""
    if not records:
        return {}
    figures = recorded.read_figures(store, records, where=_IS_NEEDED)
    return {scheme: rows for (scheme,), rows in figures.partition_by("scheme", as_dict=True).items()}


def _unbroken_records(
    scheme: str, months: Sequence[date], records: Mapping[recorded.Key, ValuationRecord]
) -> dict[date, ValuationRecord]:
    """A scheme's record for each month. Raises a refusal if any month does not have current figures."""
    remedy = _advice_to_run(months)
    # If the second month used an extract dated after the first month, the scheme may have had no data in the first.
    first, second = months[:2]
    second_record = records.get((scheme, second))
    second_extract_date = second_record.extract_date if second_record else None
    if (scheme, first) not in records and second_extract_date and second_extract_date > first:
        hint = f"If that is before its first extract, there is no change to explain. Otherwise: {remedy}"
        raise Refusal(Finding(f"{scheme} has no figures for {first:%Y-%m}", hint))

    by_month = {}
    for month in months:
        record = records.get((scheme, month))
        if record is None or not record.published:
            raise Refusal(Finding(f"{scheme} has no current figures for {month:%Y-%m}", remedy))
        by_month[month] = record
    return by_month


def _analysis(scheme: str, records: Mapping[date, ValuationRecord], stored: pl.DataFrame, basis: str | None) -> Row:
    """One scheme's opening balance sheet, the change from each cause, and its closing balance sheet."""
    months = list(records)
    first, last = months[0], months[-1]
    basis_by_month = {month: basis or record.basis for month, record in records.items()}
    figures = _figures_by_month(stored, basis_by_month, follow_solvency_basis=basis is None)
    for month in months:
        if not figures[month]:
            problem = f"{scheme} has no basis {basis!r} in {month:%Y-%m}"
            raise Refusal(Finding(problem, "Leave out --basis to follow the solvency basis."))
    _check_months_join(scheme, figures)

    # The period starts at the end of the first month, so that month's own analysis is left out.
    later_figures = [figures[month] for month in months[1:]]
    # Months that an earlier version published have no market causes, and a sum without those months would mislead.
    has_market_causes = all(("surplus_market_change", None) in month for month in later_figures)
    bases_in_turn = dict.fromkeys(str(name) for name in basis_by_month.values())
    return {
        "scheme": scheme,
        "basis": ", then ".join(bases_in_turn),
        "currency": records[last].currency,
        "from": first,
        "to": last,
        "opening": _balance_sheet(figures[first]),
        "causes": _totals_by_cause(CAUSES, SIDES, later_figures),
        "market_causes": _totals_by_cause(MARKET_CAUSES, _MARKET_SIDES, later_figures) if has_market_causes else None,
        "closing": _balance_sheet(figures[last]),
    }


def _figures_by_month(
    stored: pl.DataFrame, basis_by_month: Mapping[date, str | None], follow_solvency_basis: bool
) -> dict[date, MonthsFigures]:
    """Picks out a scheme's figures on the basis wanted for each month.

    In a month when the solvency basis is switched, there is also an analysis with no basis, which runs from the old
    basis to the new. When following the solvency basis, that analysis takes the place of the one on the new basis.
    """
    figures: dict[date, MonthsFigures] = {month: {} for month in basis_by_month}
    # The rows with no basis are sorted last, so that they overwrite the rows on the new basis.
    for row in stored.sort("basis", nulls_last=True).iter_rows(named=True):
        spans_a_switch = row["basis"] is None and row["measure"] not in _BALANCE_SHEET
        if row["basis"] == basis_by_month[row["date"]] or (follow_solvency_basis and spans_a_switch):
            figures[row["date"]][row["measure"], row["part"]] = row
    return figures


def _check_months_join(scheme: str, figures: Mapping[date, MonthsFigures]) -> None:
    """Raises a refusal unless each month's analysis opens with the surplus at which the month before closed."""
    months = list(figures)
    remedy = _advice_to_run(months)
    for month_before, month in pairwise(months):
        if ("opening_surplus", None) not in figures[month]:
            raise Refusal(Finding(f"{scheme} has no analysis of change for {month:%Y-%m}", remedy))
        closing_surplus = figures[month_before]["surplus", None]["value"]
        opening_surplus = figures[month]["opening_surplus", None]["value"]
        liability = figures[month_before]["liability", None]["value"]
        if not isclose(closing_surplus, opening_surplus, abs_tol=_JOIN_TOLERANCE * liability):
            problem = f"{scheme} has figures for {month_before:%Y-%m} and {month:%Y-%m} that come from different files"
            raise Refusal(Finding(problem, remedy))


def _totals_by_cause(
    causes: Iterable[str], sides: Mapping[str, str], monthly_figures: Sequence[MonthsFigures]
) -> list[Row]:
    """The total for each cause that arose in some month, and then the residual. `sides` names the measures to add."""
    totals = [_total_for_cause(cause, sides, monthly_figures) for cause in (*causes, "residual")]
    return [total for total in totals if total["figures"]]


def _total_for_cause(cause: str, sides: Mapping[str, str], monthly_figures: Sequence[MonthsFigures]) -> Row:
    """One cause's effect over several months on the assets, liability and surplus; None where it has no figure.

    Under "figures" are the ids of the monthly changes in surplus that were added up.
    """
    totals: Row = {"cause": cause}
    rows_by_side = {}
    for measure, side in sides.items():
        rows = [figures[measure, cause] for figures in monthly_figures if (measure, cause) in figures]
        rows_by_side[side] = rows
        totals[side] = fsum(row["value"] for row in rows) if rows else None
    totals["figures"] = [row["id"] for row in rows_by_side["surplus"]]
    return totals


def _balance_sheet(figures: MonthsFigures) -> Row:
    return {measure: figures[measure, None]["value"] for measure in _BALANCE_SHEET}


def _advice_to_run(months: Sequence[date]) -> str:
    return f"Use `fundline run --from {months[0]:%Y-%m} --to {months[-1]:%Y-%m}`, and mend anything that it names."
