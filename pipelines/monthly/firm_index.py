"""The firm's solvency index: one month's totals over the schemes whose figures are current."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from math import fsum
from pathlib import Path

import numpy as np
import polars as pl

from fundline.checks.findings import Finding
from fundline.models.lineage.measures import BANDS, CAUSES, PERCENTILES
from fundline.models.lineage.nodes import Figure, Source, Stored, beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.recorded import results as results_of
from fundline.pipelines.valuation.outcome import Outcome

_TOTALS = pl.col("measure").is_in(["assets", "liability", "surplus", "funding_level"]) & pl.col("part").is_null()
_NEEDED = _TOTALS | pl.col("measure").is_in(
    ["surplus_change", "stressed_assets", "stressed_liability", "trigger_margin"]
)
Readings = Mapping[str, tuple[Stored, float]]  # by scheme
Group = Mapping[tuple[str, str | None], Readings]  # by measure and part


def firm_index(
    month: date, current: Sequence[ValuationRecord], folder: Callable[[str], Path], about: dict[str, list[str]]
) -> Outcome:
    """`folder` gives a run's. `about` names who is `missing`, and the firm's own `bases` and `stresses`."""
    if not current:
        nothing = Finding("no scheme has current figures", "Mend the schemes' data.")
        return Outcome(FIRM, month, (nothing,), description=about)
    figures, solvency = results_of(folder, current, where=_NEEDED), {each.scheme: each.basis for each in current}
    groups: dict[tuple[str, str | None], dict[tuple[str, str | None], dict[str, tuple[Stored, float]]]]
    groups, margins, shared = defaultdict(lambda: defaultdict(dict)), {}, set(about["bases"])
    at_market: dict[str, tuple[Stored, float]] = {}
    columns = ("scheme", "currency", "basis", "measure", "part", "id", "estimate", "value")
    for scheme, currency, basis, measure, part, id, estimate, value in (
        figures.sort("scheme", maintain_order=True).select(columns).iter_rows()
    ):
        reading = Stored(id, estimate), value
        if measure == "assets" and basis is None:
            at_market[scheme] = reading
        if measure == "trigger_margin":
            margins[scheme, part] = reading
        if basis is None and measure == "surplus_change":  # the solvency basis has been switched
            groups[currency, None][measure, part][scheme] = reading
        elif basis == solvency[scheme]:
            groups[currency, None][measure, part].setdefault(scheme, reading)
        if basis in shared:
            groups[currency, basis][measure, part][scheme] = reading

    results = list(_counts(month, about["missing"], margins))
    for (currency, basis), group in groups.items():
        record = Recorder(None, month, currency, basis)
        results += [*_totals(record, group), *_distribution(record, group), *_changes(record, group)]
        if any(value != at_market[scheme][1] for scheme, (_, value) in group["assets", None].items()):
            results.append(
                _sum(record, "market_value", None, {each: at_market[each] for each in group["assets", None]})
            )
        results += [each for name in about["stresses"] for each in _stressed(record, group, name)]
    nodes = beneath(each.node for each in results)
    return Outcome(FIRM, month, (), [node for node in nodes if isinstance(node, Figure)], nodes, description=about)


def _each(measure: str, readings: Readings) -> dict[str, Source]:
    return {measure: Source(f"{measure} of each scheme", inputs={name: node for name, (node, _) in readings.items()})}


def _sum(record: Recorder, measure: str, part: str | None, readings: Readings) -> Term:
    added = Term(fsum(value for _, value in readings.values()), f"sum of {measure}", _each(measure, readings))
    return record(measure, added, part)


def _count(
    record: Recorder, measure: str, number: int, what: str, inputs: Mapping[str, Source], part: str | None = None
) -> Term:
    return record(measure, Term(number, f"count of {what}", inputs), part)


def _counts(
    month: date, missing: Sequence[str], margins: Mapping[tuple[str, str], tuple[Stored, float]]
) -> Iterator[Term]:
    """Across the currencies, since that of a scheme whose settings are refused is not known."""
    record = Recorder(None, month, None)
    absent = {"missing": Source("schemes that are due and have no current figures", ", ".join(missing) or "none")}
    yield _count(record, "schemes_missing", len(missing), "missing", absent)
    if margins:
        breached = len({scheme for (scheme, _), (_, margin) in margins.items() if margin < 0})
        each = _each("trigger_margin", {f"{scheme}, {name}": reading for (scheme, name), reading in margins.items()})
        yield _count(record, "schemes_in_breach", breached, "schemes with a negative trigger_margin", each)


def _totals(record: Recorder, group: Group) -> Iterator[Term]:
    assets, liability = (_sum(record, measure, None, group[measure, None]) for measure in ("assets", "liability"))
    yield from (record("surplus", assets - liability), record("funding_level", assets / liability))
    each, deficits = (
        _each("surplus", group["surplus", None]),
        [-value for _, value in group["surplus", None].values() if value < 0],
    )
    yield _count(record, "schemes", len(group["surplus", None]), "surplus", each)
    yield _count(record, "schemes_in_deficit", len(deficits), "surplus where negative", each)
    yield record("total_deficit", Term(fsum(deficits), "sum of the deficits among surplus", each))


def _distribution(record: Recorder, group: Group) -> Iterator[Term]:
    readings = group["funding_level", None]
    each, levels = _each("funding_level", readings), [value for _, value in readings.values()]
    counts = Counter(bisect_right(list(BANDS.values()), level) - 1 for level in levels)
    for number, band in enumerate(BANDS):
        yield _count(record, "schemes", counts[number], f"funding_level in the band {band}", each, band)
    for share, level in zip(PERCENTILES, np.percentile(levels, PERCENTILES), strict=True):
        yield record("funding_level_percentile", Term(level, f"percentile {share} of funding_level", each), str(share))


def _changes(record: Recorder, group: Group) -> Iterator[Term]:
    if analysed := group.get(("surplus_change", None)):
        yield _count(record, "schemes_analysed", len(analysed), "surplus_change", _each("surplus_change", analysed))
    for cause in (*CAUSES, "residual", None):
        if readings := group.get(("surplus_change", cause)):
            yield _sum(record, "surplus_change", cause, readings)


def _stressed(record: Recorder, group: Group, name: str) -> Iterator[Term]:
    if readings := group.get(("stressed_assets", name)):
        assets, liability = (
            _sum(record, each, name, group[each, name]) for each in ("stressed_assets", "stressed_liability")
        )
        yield record("stressed_surplus", assets - liability, name)
        yield record("stressed_funding_level", assets / liability, name)
        yield _count(
            record, "schemes_stressed", len(readings), "stressed_assets", _each("stressed_assets", readings), name
        )
