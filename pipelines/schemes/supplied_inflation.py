"""Works out which price index a scheme's supplied cash flows follow, and how much inflation they already include.

The [projections] table of scheme.toml gives that inflation for each index, as rates or as the name of a market curve.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.economy.index import Index
from fundline.models.lineage.nodes import Node
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.publishers.cash_flows import IN_REAL_TERMS, NO_INDEX_COLUMN
from fundline.pipelines.publishers.claims import mentions
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.assumptions import Assumptions

_WORDS_FOR_INDICES = {"cpi": "cpi", "rpi": "rpi", "fixed": "fixed|non increasing"}


class SuppliedInflation(NamedTuple):
    """Supplied cash flows with the index of each, and the growth in each index that the payments include."""

    reading: Reading
    prices_assumed: dict[str, Index]
    sources: dict[str, Node]  # these cite any curves that were used


def supplied_inflation(
    file: str, reading: Reading, at: date, assumptions: Assumptions, market: Callable[[], Market]
) -> SuppliedInflation:
    """Match a file of cash flows, dated `at`, with the settings. `market` is called only if they name a curve."""
    indices = assumptions.scheme_settings.indices
    reading = _with_one_index_for_all(reading, indices)
    _refuse_unmatched_index(file, set(reading.frame["index"].drop_nulls()), indices)

    prices_assumed = {}
    sources: dict[str, Node] = {}
    for index in indices:
        curve_name = assumptions.value(f"projections.{index}_curve")
        if curve_name:
            curve, sources[f"{curve_name} curve"] = market().curve(curve_name, at)
            prices_assumed[index] = curve.interest()
        else:
            prices_assumed[index] = Index.growing(assumptions.rate(f"projections.{index}"))
    return SuppliedInflation(_checked_for_real_terms(reading, prices_assumed), prices_assumed, sources)


def _with_one_index_for_all(reading: Reading, indices: list[str]) -> Reading:
    """Link every payment to the one index that the settings give, if the file has no column of indices."""
    notes = [finding for finding in reading.warnings if finding.check == NO_INDEX_COLUMN]
    others = tuple(finding for finding in reading.warnings if finding.check != NO_INDEX_COLUMN)
    if not notes or len(indices) != 1 or reading.frame["index"].count():
        return replace(reading, warnings=others)
    (index,) = indices
    for note in notes:
        named = {name for name, words in _WORDS_FOR_INDICES.items() if mentions(words, note.values[0])}
        if named - {index}:
            problem = f"has no index column, and its heading does not say that all its payments follow the {index}"
            remedy = "Give each payment's index in an index column, or give [projections] the index of the heading."
            raise Refusal(replace(note, problem=problem, remedy=remedy, severity="error", check=None))
    linked = replace(notes[0], problem=f"has no index column, so all its payments follow the {index}", values=())
    return replace(reading, frame=reading.frame.with_columns(index=pl.lit(index)), warnings=(*others, linked))


def _refuse_unmatched_index(file: str, indices_followed: set[str], indices: list[str]) -> None:
    """Refuse unless [projections] gives the inflation assumed for each index the payments follow, and no other."""
    unmatched = indices_followed.symmetric_difference(indices)
    if not unmatched:
        return
    index = min(unmatched)
    if index in indices_followed:
        problem = f"has payments that follow the {index}, but scheme.toml does not say what they assume of it"
        remedy = f"Set projections.{index} to the inflation in them; 0 if they are in today's money."
    else:
        problem = f"has no payments that follow the {index}, so projections.{index} would be ignored"
        remedy = "Name it in an index column, for the payments that follow it."
    raise Refusal(Finding(problem, remedy, file))


def _checked_for_real_terms(reading: Reading, prices_assumed: dict[str, Index]) -> Reading:
    """Refuse payments in real terms that the settings say include inflation, and warn if they follow no index."""
    warnings = []
    for finding in reading.warnings:
        if finding.check == IN_REAL_TERMS:
            for index, prices in prices_assumed.items():
                if prices.yearly_rates().any():
                    problem = f"{finding.problem}, but scheme.toml says that they include inflation"
                    remedy = f"Set `{index} = 0.0` under [projections] in scheme.toml, and name no curve for it."
                    raise Refusal(replace(finding, problem=problem, remedy=remedy, severity="error", check=None))
            if not prices_assumed:
                index = "rpi" if mentions("rpi", finding.values[0]) else "cpi"
                remedy = f"If they follow the {index}, add `{index} = 0.0` under [projections] in scheme.toml."
                problem = f"{finding.problem}, but they follow no index, so they are valued with no inflation at all"
                finding = replace(finding, problem=problem, remedy=remedy, severity="warning")
        warnings.append(finding)
    return replace(reading, warnings=tuple(warnings))
