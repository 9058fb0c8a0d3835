"""The firm's solvency index: one month's totals over the schemes that have current figures.

Amounts in different currencies are never added together. For each currency there is one set of totals that takes each
scheme on its own solvency basis, and one more set for each basis that the firm defines for all its schemes.

A *figure* is a published number. It is labelled by its *measure*, such as "surplus", and sometimes by a *part*, which
here is a cause of change, a stress, a trigger, a band of funding level or a percentile. A `Term` is a number together
with its formula and its inputs, and arithmetic on terms builds up the formula. `record(measure, term)` turns a term
into a figure. The inputs of every total are the schemes' stored figures, so the total can be traced back to them.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import fsum
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.checks.findings import Finding
from fundline.models.lineage.measures import BANDS, CAUSES, MARKET_CAUSES, PERCENTILES
from fundline.models.lineage.nodes import Figure, Source, StoredFigure, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

# These filters pick out the schemes' stored figures that the index needs. A figure with no part is a total.
_MEASURE = pl.col("measure")
_IS_BALANCE_SHEET = _MEASURE.is_in(["assets", "liability", "surplus", "funding_level"]) & pl.col("part").is_null()
_CHANGES = ("surplus_change", "surplus_market_change")
_IS_NEEDED = _IS_BALANCE_SHEET | _MEASURE.is_in([*_CHANGES, "stressed_assets", "stressed_liability", "trigger_margin"])


class ByScheme(NamedTuple):
    """One stored figure of each of some schemes, in order of scheme."""

    nodes: dict[str, StoredFigure]  # references to the figures, by which a total names them as inputs
    amounts: dict[str, float]


# The lists of names that are stored with the index:
#   bases, stresses    the bases and stresses that the firm defines for all its schemes
#   schemes            the schemes included in the totals
#   missing            the schemes that should have figures for the month, but have no current ones
#   behind             the included schemes whose inputs have changed since they were valued
#   twins              a sentence on each group of schemes with the same name or extract; absent if there is none
IndexDescription = dict[str, list[str]]
# A group is the figures that go into one set of totals. It is indexed as group[measure, part].
Group = dict[tuple[str, str | None], ByScheme]


class SortedFigures(NamedTuple):
    """The schemes' figures for one month, sorted for adding up."""

    # The groups are by currency and basis. A basis of None means that each scheme is on its own solvency basis.
    groups: dict[tuple[str, str | None], Group]
    market_values: ByScheme  # the market value of each scheme's assets
    # For each scheme's triggers, how far the watched figure is inside the trigger's limit. It is negative for a breach.
    trigger_margins: pl.DataFrame


def firm_index(
    month: date, valuations: Sequence[ValuationRecord], store: Store, description: IndexDescription
) -> Outcome:
    """Works out the index for a month. `valuations` identifies the published valuation of each scheme to include.

    Their figures are read from `store`, which may include a run that is not yet published.
    """
    if not valuations:
        no_figures = Finding("no scheme has current figures", "Mend the schemes' data.")
        return Outcome(FIRM, month, findings=(no_figures,), description=description)
    stored = recorded.read_figures(store, valuations, where=_IS_NEEDED)
    solvency_bases = {valuation.scheme: valuation.basis for valuation in valuations}
    figures = _sort_figures(stored, solvency_bases, firms_bases=set(description["bases"]))

    results = list(_firm_wide_counts(month, description["missing"], figures.trigger_margins))
    for (currency, basis), group in figures.groups.items():
        record = Recorder(scheme=None, date=month, currency=currency, basis=basis)
        results += _balance_sheet(record, group)
        results += _spread_of_funding_levels(record, group)
        results += _analysis_of_change(record, group)
        results += _market_value(record, group, figures.market_values)
        for stress in description["stresses"]:
            results += _stressed_balance_sheet(record, group, stress)

    # Gather the results and everything that they were computed from, which includes the totals of assets and liability.
    nodes = nodes_beneath(result.node for result in results)
    index_figures = [node for node in nodes if isinstance(node, Figure)]
    return Outcome(FIRM, month, findings=(), figures=index_figures, nodes=nodes, description=description)


def _sort_figures(
    stored: pl.DataFrame, solvency_bases: Mapping[str, str | None], firms_bases: set[str]
) -> SortedFigures:
    """Puts each stored figure into the groups whose totals it counts towards, in order of scheme."""
    figures = stored.sort("scheme", maintain_order=True).with_row_index("position")
    basis = pl.col("basis")
    # A scheme that has switched its solvency basis has an analysis with no basis, which runs from the old to the new.
    follows_a_switch = _MEASURE.is_in(_CHANGES) & basis.is_null()
    is_on_solvency_basis = basis == pl.col("scheme").replace_strict(solvency_bases, default=None)
    on_solvency_bases = figures.filter(is_on_solvency_basis | follows_a_switch)
    # That analysis takes the place of the analysis on the new basis alone.
    is_replaced = basis.is_not_null() & follows_a_switch.any().over("scheme", "measure", "part")
    on_solvency_bases = on_solvency_bases.filter(~is_replaced).with_columns(basis=pl.lit(None, pl.String))
    on_firms_bases = figures.filter(basis.is_in(list(firms_bases)))

    counted = pl.concat([on_solvency_bases, on_firms_bases]).sort("position", maintain_order=True)
    groups: dict[tuple[str, str | None], Group] = defaultdict(dict)
    parts = counted.partition_by("currency", "basis", "measure", "part", as_dict=True)
    for (currency, groups_basis, measure, part), rows in parts.items():
        groups[currency, groups_basis][measure, part] = _by_scheme(rows)
    market_values = _by_scheme(figures.filter(_MEASURE == "assets", basis.is_null()))
    return SortedFigures(groups, market_values, trigger_margins=figures.filter(_MEASURE == "trigger_margin"))


def _by_scheme(rows: pl.DataFrame) -> ByScheme:
    schemes = rows["scheme"].to_list()
    nodes = map(StoredFigure, rows["id"].to_list(), rows["estimate"].to_list())
    return ByScheme(dict(zip(schemes, nodes, strict=True)), dict(zip(schemes, rows["value"].to_list(), strict=True)))


def _firm_wide_counts(month: date, missing: Sequence[str], trigger_margins: pl.DataFrame) -> Iterator[Term]:
    """The numbers of schemes that are missing and that are in breach of a trigger.

    These are not split by currency, since the currency of a scheme whose settings are refused is not known.
    """
    record = Recorder(scheme=None, date=month, currency=None)
    # A `Source` is an input that is not itself a figure. This one is a list of names.
    missing_names = Source(label="schemes that are due and have no current figures", value=", ".join(missing) or "none")
    yield record("schemes_missing", _count(len(missing), of="missing", inputs={"missing": missing_names}))
    if not trigger_margins.is_empty():
        in_breach = set(trigger_margins.filter(pl.col("value") < 0)["scheme"])
        margins = _by_scheme(trigger_margins.with_columns(scheme=pl.format("{}, {}", "scheme", "part")))
        inputs = _as_input("trigger_margin", margins)
        count = _count(len(in_breach), of="schemes with a negative trigger_margin", inputs=inputs)
        yield record("schemes_in_breach", count)


def _balance_sheet(record: Recorder, group: Group) -> Iterator[Term]:
    """The schemes' combined surplus and funding level, how many are in deficit, and the sum of those deficits."""
    assets = _record_total(record, group, "assets")
    liability = _record_total(record, group, "liability")
    yield record("surplus", assets - liability)
    yield record("funding_level", assets / liability)

    surpluses = group["surplus", None]  # one for every scheme, whether positive or negative
    deficits = [-surplus for surplus in surpluses.amounts.values() if surplus < 0]
    inputs = _as_input("surplus", surpluses)
    yield record("schemes", _count(len(surpluses.nodes), of="surplus", inputs=inputs))
    yield record("schemes_in_deficit", _count(len(deficits), of="surplus where negative", inputs=inputs))
    yield record("total_deficit", Term(fsum(deficits), "sum of the deficits among surplus", inputs))


def _spread_of_funding_levels(record: Recorder, group: Group) -> Iterator[Term]:
    """The number of schemes in each band of funding level, and the percentiles of the funding levels."""
    figures = group["funding_level", None]
    levels = list(figures.amounts.values())
    inputs = _as_input("funding_level", figures)

    lower_bounds = list(BANDS.values())
    # A scheme is in the last band whose lower bound is at or below its funding level.
    count_by_position = Counter(bisect_right(lower_bounds, level) - 1 for level in levels)
    for position, band in enumerate(BANDS):
        count = _count(count_by_position[position], of=f"funding_level in the band {band}", inputs=inputs)
        yield record("schemes", count, part=band)

    for percentile, level in zip(PERCENTILES, np.percentile(levels, PERCENTILES), strict=True):
        term = Term(level, f"percentile {percentile} of funding_level", inputs)
        yield record("funding_level_percentile", term, part=str(percentile))


def _analysis_of_change(record: Recorder, group: Group) -> Iterator[Term]:
    """The month's change in surplus, by cause and in all, over the schemes that have an analysis of change."""
    analysed = group.get(("surplus_change", None))
    if analysed:
        inputs = _as_input("surplus_change", analysed)
        yield record("schemes_analysed", _count(len(analysed.nodes), of="surplus_change", inputs=inputs))
    for cause in (*CAUSES, "residual", None):  # None is the whole change
        if group.get(("surplus_change", cause)):
            yield _record_total(record, group, "surplus_change", part=cause)
    # A scheme's figures from an earlier version have no market causes, and totals without them would not add up.
    with_market_causes = group.get(("surplus_market_change", None))
    if analysed and with_market_causes and with_market_causes.nodes.keys() == analysed.nodes.keys():
        for cause in (*MARKET_CAUSES, "residual", None):
            if group.get(("surplus_market_change", cause)):
                yield _record_total(record, group, "surplus_market_change", part=cause)


def _market_value(record: Recorder, group: Group, market_values: ByScheme) -> Iterator[Term]:
    """The total market value of the assets, if any scheme's basis puts another value on them."""
    assets = group["assets", None]
    at_market = ByScheme(
        nodes={scheme: market_values.nodes[scheme] for scheme in assets.nodes},
        amounts={scheme: market_values.amounts[scheme] for scheme in assets.nodes},
    )
    if at_market.amounts != assets.amounts:
        yield record("market_value", _sum("market_value", at_market))


def _stressed_balance_sheet(record: Recorder, group: Group, stress: str) -> Iterator[Term]:
    """The combined surplus and funding level under one stress, over the schemes that have figures for it."""
    stressed_schemes = group.get(("stressed_assets", stress))
    if not stressed_schemes:
        return
    assets = _record_total(record, group, "stressed_assets", part=stress)
    liability = _record_total(record, group, "stressed_liability", part=stress)
    yield record("stressed_surplus", assets - liability, part=stress)
    yield record("stressed_funding_level", assets / liability, part=stress)
    inputs = _as_input("stressed_assets", stressed_schemes)
    yield record(
        "schemes_stressed", _count(len(stressed_schemes.nodes), of="stressed_assets", inputs=inputs), part=stress
    )


def _record_total(record: Recorder, group: Group, measure: str, part: str | None = None) -> Term:
    """Records the sum of one measure over the group's schemes, as the firm's figure of the same name."""
    return record(measure, _sum(measure, group[measure, part]), part=part)


def _sum(measure: str, figures: ByScheme) -> Term:
    total = fsum(figures.amounts.values())
    return Term(total, f"sum of {measure}", _as_input(measure, figures))


def _count(number: int, of: str, inputs: Mapping[str, Source]) -> Term:
    """A number of schemes, as a term. With `of="surplus"`, its formula reads "count of surplus"."""
    return Term(number, f"count of {of}", inputs)


def _as_input(measure: str, figures: ByScheme) -> dict[str, Source]:
    """The schemes' figures, gathered into a single input to a formula, which is named for their measure."""
    return {measure: Source(f"{measure} of each scheme", inputs=figures.nodes)}
