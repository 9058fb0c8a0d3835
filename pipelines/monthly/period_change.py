"""The work of `fundline change`: the analysis of change in surplus between any two month ends.

A period's analysis is the sum of its months' own, cause by cause. So are its market causes, which give yields and
inflation net of hedging. `reporting/published_months.py` joins the months, as it does for reports.

A *record* says whether a scheme's month was published. A *finding* is an error message, and a `Refusal` is the
exception that carries one.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import fsum
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.measures import CAUSES, MARKET_CAUSES
from fundline.pipelines.reporting.published_months import (
    IS_BALANCE,
    IS_CHANGE,
    MARKET_SIDES,
    SIDES,
    JoinedMonths,
    PublishedMonths,
    rows_by_scheme,
)
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.reports.comparisons import Balance

_SCHEMES_AT_A_TIME = 500  # to limit the memory that their figures take

Row = dict[str, Any]


def analyses_of_change(
    store: Store, first: date, last: date, named_schemes: Sequence[str], basis: str | None
) -> Iterator[Row | Finding]:
    """For each scheme, its analysis of change from `first` to `last`, or the finding that says why it has none.

    If no scheme is named, those that have been run for `last` are taken. With no `basis`, each month is taken on the
    scheme's solvency basis at the time.
    """
    records = recorded.latest_records(store, first, last)
    schemes = list(named_schemes) or [scheme for scheme, month in records if month == last and scheme != FIRM]
    for start in range(0, len(schemes), _SCHEMES_AT_A_TIME):
        batch: dict[str, dict[date, ValuationRecord]] = {name: {} for name in schemes[start:][:_SCHEMES_AT_A_TIME]}
        for (scheme, month), record in records.items():
            if scheme in batch:
                batch[scheme][month] = record
        published = [record for record in records.values() if record.scheme in batch and record.published]
        rows = _read_figures(store, published)
        for scheme, schemes_records in batch.items():
            months = PublishedMonths(scheme, schemes_records, rows.get(scheme, pl.DataFrame()))
            try:
                yield _analysis(months, first, last, basis)
            except Refusal as refusal:
                yield from refusal.findings


def _read_figures(store: Store, records: Sequence[ValuationRecord]) -> dict[str, pl.DataFrame]:
    """The stored balance sheets and analyses of change for some published records, by scheme."""
    if not records:
        return {}
    return rows_by_scheme(recorded.read_figures(store, records, where=IS_BALANCE | IS_CHANGE))


def _analysis(months: PublishedMonths, first: date, last: date, basis: str | None) -> Row:
    """One scheme's opening balance sheet, the change from each cause, and its closing balance sheet."""
    period = months.joined(first, last, basis)
    return {
        "scheme": months.scheme,
        "basis": ", then ".join(period.bases),
        "currency": months.records[last].currency,
        "from": first,
        "to": last,
        "opening": _values(period.opening),
        "causes": _totals_by_cause(CAUSES, SIDES, period),
        "market_causes": _totals_by_cause(MARKET_CAUSES, MARKET_SIDES, period) if period.has_market_causes else None,
        "closing": _values(period.closing),
    }


def _totals_by_cause(causes: Iterable[str], sides: Mapping[str, str], period: JoinedMonths) -> list[Row]:
    """The total for each cause that arose in some month, and then the residual. `sides` names the measures to add."""
    totals = [_total_for_cause(cause, sides, period) for cause in (*causes, "residual")]
    return [total for total in totals if total["figures"]]


def _total_for_cause(cause: str, sides: Mapping[str, str], period: JoinedMonths) -> Row:
    """One cause's effect over several months on the assets, liability and surplus; None where it has no figure.

    Under "figures" are the ids of the monthly changes in surplus that were added up.
    """
    totals: Row = {"cause": cause}
    changes = {side: period.monthly(measure, cause) for measure, side in sides.items()}
    for side, figures in changes.items():
        totals[side] = fsum(figure.value for figure in figures) if figures else None
    totals["figures"] = [figure.id for figure in changes["surplus"]]
    return totals


def _values(balance: Balance) -> Row:
    return {figure.measure: figure.value for figure in balance}
