"""The analysis of change between any two month ends: the sum of the published months between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from math import fsum, isclose
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_ends
from fundline.models.lineage.measures import CAUSES
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.paths import Store

SIDES = {"asset_change": "assets", "liability_change": "liability", "surplus_change": "surplus"}
_BALANCE = (*SIDES.values(), "funding_level")
_WANTED = pl.col("measure").is_in(list(SIDES)) | (
    pl.col("measure").is_in([*_BALANCE, "opening_surplus"]) & pl.col("part").is_null()
)
Row = dict[str, Any]


def changes(
    store: Store, first: date, last: date, schemes: Sequence[str], basis: str | None
) -> Iterator[Row | Finding]:
    """For each scheme, its analysis or why it has none. With none named, those that have been run for `last`."""
    attempts, months = recorded.latest_attempts(store, first, last), month_ends(first, last)
    chosen = list(schemes) or [scheme for scheme, month in attempts if month == last and scheme != FIRM]
    for start in range(0, len(chosen), 500):
        own = {scheme: [attempts.get((scheme, month)) for month in months] for scheme in chosen[start : start + 500]}
        current = [each for found in own.values() for each in found if each and each.published]
        figures = (
            recorded.results(store.run, current, where=_WANTED).partition_by("scheme", as_dict=True) if current else {}
        )
        for scheme, found in own.items():
            try:
                yield _between(scheme, dict(zip(months, found, strict=True)), figures.get((scheme,)), basis)
            except Refusal as refusal:
                yield from refusal.findings


def _between(
    scheme: str, attempts: dict[date, ValuationRecord | None], figures: pl.DataFrame | None, basis: str | None
) -> Row:
    first, *later = attempts
    remedy = f"Use `fundline run --from {first:%Y-%m} --to {later[-1]:%Y-%m}`, and mend anything that it names."

    def refuse(problem: str, remedy: str = remedy) -> Refusal:
        return Refusal(Finding(f"{scheme} {problem}", remedy))

    for month, attempt in attempts.items():
        if attempt is None or not attempt.published:
            after = attempts[later[0]]
            if month == first and after and after.extract_date and after.extract_date > first and not attempt:
                hint = f"If that is before its first extract, there is no change to explain. Otherwise: {remedy}"
                raise refuse(f"has no figures for {month:%Y-%m}", hint)
            raise refuse(f"has no current figures for {month:%Y-%m}")
    assert attempt and figures is not None
    bases = {month: basis or each.basis for month, each in attempts.items() if each}
    by_month: dict[date, dict[tuple[str, str | None], Row]] = defaultdict(dict)
    for row in figures.sort("basis", nulls_last=True).iter_rows(named=True):
        # An analysis with no basis runs from the old solvency basis to the new, and takes the place of the new one's.
        switch = basis is None and row["basis"] is None and row["measure"] not in _BALANCE
        if switch or row["basis"] == bases[row["date"]]:
            by_month[row["date"]][row["measure"], row["part"]] = row
    for month in attempts:
        if not by_month[month]:
            raise refuse(f"has no basis {basis!r} in {month:%Y-%m}", "Leave out --basis to follow the solvency basis.")
    for before, month in zip(attempts, later, strict=False):
        if ("opening_surplus", None) not in by_month[month]:
            raise refuse(f"has no analysis of change for {month:%Y-%m}")
        ends = by_month[before]["surplus", None]["value"], by_month[month]["opening_surplus", None]["value"]
        if not isclose(*ends, abs_tol=1e-9 * by_month[before]["liability", None]["value"]):
            raise refuse(f"has figures for {before:%Y-%m} and {month:%Y-%m} that come from different files")

    def added(cause: str) -> Row:
        rows = {
            side: [each for month in later if (each := by_month[month].get((measure, cause)))]
            for measure, side in SIDES.items()
        }
        sums = {side: fsum(each["value"] for each in own) if own else None for side, own in rows.items()}
        return {"cause": cause, **sums, "figures": [each["id"] for each in rows["surplus"]]}

    def balance(month: date) -> Row:
        return {measure: by_month[month][measure, None]["value"] for measure in _BALANCE}

    about = {
        "scheme": scheme,
        "basis": ", then ".join(dict.fromkeys(map(str, bases.values()))),
        "currency": attempt.currency,
        "from": first,
        "to": later[-1],
    }
    causes = [each for each in map(added, (*CAUSES, "residual")) if each["figures"]]
    return about | {"opening": balance(first), "causes": causes, "closing": balance(later[-1])}
