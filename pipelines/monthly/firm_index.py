"""The firm's solvency index: one month's totals over the schemes whose figures are current.

Amounts in different currencies are never added together. For each currency there is one set of totals that takes each
scheme on its own solvency basis, and one more for each basis that the firm sets for all its schemes. Every total is
recorded as a figure whose inputs are the schemes' stored figures, so it can be traced to them.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from math import fsum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.checks.findings import Finding
from fundline.models.lineage.measures import BANDS, CAUSES, PERCENTILES
from fundline.models.lineage.nodes import Figure, Source, StoredFigure, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.store import recorded
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

_MEASURE = pl.col("measure")
_IS_BALANCE_SHEET = _MEASURE.is_in(["assets", "liability", "surplus", "funding_level"]) & pl.col("part").is_null()
_IS_NEEDED = _IS_BALANCE_SHEET | _MEASURE.is_in(
    ["surplus_change", "stressed_assets", "stressed_liability", "trigger_margin"]
)


class SchemeFigure(NamedTuple):
    """One of a scheme's stored figures."""

    node: StoredFigure
    value: float


# Lists of names, stored with the index: the firm's own "bases" and "stresses", the "schemes" included, those that are
# due but "missing", and those that are "behind" their inputs.
IndexDescription = dict[str, list[str]]
ByScheme = dict[str, SchemeFigure]
# The figures that go into one set of totals, by measure and part. A part is a cause of change or the name of a stress.
Group = dict[tuple[str, str | None], ByScheme]


class SortedFigures(NamedTuple):
    """The schemes' figures for one month, sorted for adding up."""

    groups: dict[tuple[str, str | None], Group]  # by currency and basis, where None means each one's solvency basis
    market_values: ByScheme  # of each scheme's assets
    trigger_margins: dict[tuple[str, str], SchemeFigure]  # by scheme and trigger; negative if breached


def firm_index(
    month: date, records: Sequence[ValuationRecord], run_folder: Callable[[str], Path], description: IndexDescription
) -> Outcome:
    """The index for a month, from the records of the schemes that it includes.

    `run_folder` takes the name of a run, and gives the folder in which that run's figures are stored.
    """
    if not records:
        no_figures = Finding("no scheme has current figures", "Mend the schemes' data.")
        return Outcome(FIRM, month, (no_figures,), description=description)
    stored = recorded.read_figures(run_folder, records, where=_IS_NEEDED)
    solvency_bases = {record.scheme: record.basis for record in records}
    figures = _sort_figures(stored, solvency_bases, firms_bases=set(description["bases"]))

    results = list(_firm_wide_counts(month, description["missing"], figures.trigger_margins))
    for (currency, basis), group in figures.groups.items():
        record = Recorder(None, month, currency, basis)
        results += _balance_sheet(record, group)
        results += _spread_of_funding_levels(record, group)
        results += _analysis_of_change(record, group)
        results += _market_value(record, group, figures.market_values)
        for stress in description["stresses"]:
            results += _stressed_balance_sheet(record, group, stress)

    nodes = nodes_beneath(result.node for result in results)
    index_figures = [node for node in nodes if isinstance(node, Figure)]
    return Outcome(FIRM, month, findings=(), figures=index_figures, nodes=nodes, description=description)


def _sort_figures(
    stored: pl.DataFrame, solvency_bases: Mapping[str, str | None], firms_bases: set[str]
) -> SortedFigures:
    """Puts each stored figure into the groups whose totals it counts towards, in order of scheme."""
    figures = SortedFigures(groups=defaultdict(lambda: defaultdict(dict)), market_values={}, trigger_margins={})
    columns = ("scheme", "currency", "basis", "measure", "part", "id", "estimate", "value")
    rows = stored.sort("scheme", maintain_order=True).select(columns).iter_rows()
    for scheme, currency, basis, measure, part, figure_id, is_estimate, value in rows:
        figure = SchemeFigure(StoredFigure(figure_id, is_estimate), value)
        if measure == "assets" and basis is None:
            figures.market_values[scheme] = figure
        if measure == "trigger_margin":
            figures.trigger_margins[scheme, part] = figure

        if measure == "surplus_change" and basis is None:
            # The scheme has switched its solvency basis. This analysis runs from the old basis to the new, and takes
            # the place of the analysis on the new basis alone.
            figures.groups[currency, None][measure, part][scheme] = figure
        elif basis == solvency_bases[scheme]:
            figures.groups[currency, None][measure, part].setdefault(scheme, figure)
        if basis in firms_bases:
            figures.groups[currency, basis][measure, part][scheme] = figure
    return figures


def _firm_wide_counts(
    month: date, missing: Sequence[str], trigger_margins: Mapping[tuple[str, str], SchemeFigure]
) -> Iterator[Term]:
    """The numbers of schemes that are missing and that are in breach of a trigger.

    These are not split by currency, since the currency of a scheme whose settings are refused is not known.
    """
    record = Recorder(None, month, None)
    missing_names = Source("schemes that are due and have no current figures", ", ".join(missing) or "none")
    yield record("schemes_missing", _count(len(missing), "missing", {"missing": missing_names}))
    if trigger_margins:
        in_breach = {scheme for (scheme, _), margin in trigger_margins.items() if margin.value < 0}
        margins = {f"{scheme}, {trigger}": margin for (scheme, trigger), margin in trigger_margins.items()}
        inputs = _as_input("trigger_margin", margins)
        yield record("schemes_in_breach", _count(len(in_breach), "schemes with a negative trigger_margin", inputs))


def _balance_sheet(record: Recorder, group: Group) -> Iterator[Term]:
    """The schemes' combined surplus and funding level, how many are in deficit, and the sum of those deficits."""
    assets = _record_total(record, group, "assets")
    liability = _record_total(record, group, "liability")
    yield record("surplus", assets - liability)
    yield record("funding_level", assets / liability)

    surpluses = group["surplus", None]
    deficits = [-surplus.value for surplus in surpluses.values() if surplus.value < 0]
    inputs = _as_input("surplus", surpluses)
    yield record("schemes", _count(len(surpluses), "surplus", inputs))
    yield record("schemes_in_deficit", _count(len(deficits), "surplus where negative", inputs))
    yield record("total_deficit", Term(fsum(deficits), "sum of the deficits among surplus", inputs))


def _spread_of_funding_levels(record: Recorder, group: Group) -> Iterator[Term]:
    """The number of schemes in each band of funding level, and the percentiles of the funding levels."""
    figures = group["funding_level", None]
    levels = [figure.value for figure in figures.values()]
    inputs = _as_input("funding_level", figures)

    lower_bounds = list(BANDS.values())
    count_by_position = Counter(bisect_right(lower_bounds, level) - 1 for level in levels)
    for position, band in enumerate(BANDS):
        yield record("schemes", _count(count_by_position[position], f"funding_level in the band {band}", inputs), band)

    for percentile, level in zip(PERCENTILES, np.percentile(levels, PERCENTILES), strict=True):
        term = Term(level, f"percentile {percentile} of funding_level", inputs)
        yield record("funding_level_percentile", term, str(percentile))


def _analysis_of_change(record: Recorder, group: Group) -> Iterator[Term]:
    """The month's change in surplus, by cause and in all, over the schemes that have an analysis of change."""
    analysed = group.get(("surplus_change", None))
    if analysed:
        inputs = _as_input("surplus_change", analysed)
        yield record("schemes_analysed", _count(len(analysed), "surplus_change", inputs))
    for cause in (*CAUSES, "residual", None):  # None is the whole change
        if group.get(("surplus_change", cause)):
            yield _record_total(record, group, "surplus_change", cause)


def _market_value(record: Recorder, group: Group, market_values: ByScheme) -> Iterator[Term]:
    """The total market value of the assets, if any scheme's basis puts another value on them."""
    assets = group["assets", None]
    if any(figure.value != market_values[scheme].value for scheme, figure in assets.items()):
        at_market = {scheme: market_values[scheme] for scheme in assets}
        yield record("market_value", _sum("market_value", at_market))


def _stressed_balance_sheet(record: Recorder, group: Group, stress: str) -> Iterator[Term]:
    """The combined surplus and funding level under one stress, over the schemes that have figures for it."""
    stressed_schemes = group.get(("stressed_assets", stress))
    if not stressed_schemes:
        return
    assets = _record_total(record, group, "stressed_assets", stress)
    liability = _record_total(record, group, "stressed_liability", stress)
    yield record("stressed_surplus", assets - liability, stress)
    yield record("stressed_funding_level", assets / liability, stress)
    inputs = _as_input("stressed_assets", stressed_schemes)
    yield record("schemes_stressed", _count(len(stressed_schemes), "stressed_assets", inputs), stress)


def _record_total(record: Recorder, group: Group, measure: str, part: str | None = None) -> Term:
    """Records the sum of one measure over the group's schemes, as the firm's figure of the same name."""
    return record(measure, _sum(measure, group[measure, part]), part)


def _sum(measure: str, figures: ByScheme) -> Term:
    total = fsum(figure.value for figure in figures.values())
    return Term(total, f"sum of {measure}", _as_input(measure, figures))


def _count(number: int, what_is_counted: str, inputs: Mapping[str, Source]) -> Term:
    return Term(number, f"count of {what_is_counted}", inputs)


def _as_input(measure: str, figures: ByScheme) -> dict[str, Source]:
    """The schemes' figures, gathered into a single input to a formula, which is named for their measure."""
    nodes = {scheme: figure.node for scheme, figure in figures.items()}
    return {measure: Source(f"{measure} of each scheme", inputs=nodes)}
