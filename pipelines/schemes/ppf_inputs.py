"""What a valuation of PPF-level benefits needs that the scheme's own benefits may not, and what stands in for each.

The Pension Protection Fund (PPF) pays increases by the CPI, and by the period in which each pension was earned. A
scheme whose own rules use neither may lack the CPI's history, its gap from the RPI, or its tranches' periods. Each is
then stood in for, with a warning. A `Source` cites an input, and carries any warning to the figures that rest on it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import months_between
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI, RPI
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.ppf import period_earned
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.schemes.assumptions import Assumptions

_INFLATION_WITH_NO_INDEX = 0.025


class PastCpi(NamedTuple):
    """The CPI over some past months, or whatever stands in for it, with the source that cites the levels."""

    levels: Index
    source: Source


def ppf_rules(assumptions: Assumptions, basis: str) -> Source:
    """Return the source that cites the [ppf] table. It carries a warning if the basis has no CPI of its own."""
    table = assumptions.source("ppf")
    if assumptions.scheme_settings.bases[basis].cpi_gap is not None:
        return table
    problem = (
        f"bases.{basis} has no cpi_gap, so the PPF's increases and revaluation are valued with no gap, "
        "as if the CPI rose as fast as the RPI"
    )
    file, _ = assumptions.place(f"bases.{basis}")
    warning = _warning(problem, f"Set bases.{basis}.cpi_gap, the RPI less the CPI.", file)
    no_gap = Source(f"bases.{basis}.cpi_gap, by default", "0", remarks=(warning,))
    return Source(table.label, inputs={**table.inputs, "cpi_gap": no_gap})


def inferred_periods(benefits: Benefits, file: str) -> dict[str, Node]:
    """Return {name: source} for the periods of service that are inferred, or {} if each tranche's is known."""
    inferred = []
    for section in benefits.sections:
        for tranche in section.tranches:
            if not tranche.earned and not tranche.gmp:  # all GMP was earned before April 1997
                inferred.append(f'{tranche.name} as "{period_earned(tranche)}"')
    if not inferred:
        return {}
    listed = ", ".join(dict.fromkeys(inferred))
    problem = f"PPF-level benefits depend on when each pension was earned, which is inferred for tranche {listed}"
    remedy = "Set `earned` on each tranche. Split any tranche that spans 6 April 1997 or 6 April 2009."
    return {"earned": Source("periods of service, inferred", listed, remarks=(_warning(problem, remedy, file),))}


def past_cpi(months: Sequence[date], at: date, market: Callable[[], Market]) -> PastCpi:
    """Return the CPI through some month ends, with times in years from the extract's date `at`.

    If the market data lacks the CPI for any of the months, the RPI stands in for them all. If it lacks both, a steady
    rate does.
    """
    times = np.array([months_between(at, month) / 12 for month in months])
    period = f"from {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    for name in (CPI, RPI):
        with suppress(Refusal):
            levels = {f"{name}[{month:%Y-%m}]": market().price_index(name, month) for month in months}
            index = Index.through(times, np.array([level.value for level in levels.values()]))
            inputs = {key: level.node for key, level in levels.items()}
            if name == CPI:
                return PastCpi(index, Source(f"cpi {period}", inputs=inputs))
            remarks = _remarks_on_stand_in("the RPI", months)
            return PastCpi(index, Source(f"rpi in place of cpi, {period}", inputs=inputs, remarks=remarks))

    steady = Index.through(times, (1 + _INFLATION_WITH_NO_INDEX) ** times)
    remarks = _remarks_on_stand_in(f"a rise of {_INFLATION_WITH_NO_INDEX:.1%} a year", months)
    label = f"a steady rate in place of cpi, {period}"
    return PastCpi(steady, Source(label, str(_INFLATION_WITH_NO_INDEX), remarks=remarks))


def _remarks_on_stand_in(stand_in: str, months: Sequence[date]) -> tuple[Finding | ObservationUsed, ...]:
    """The warning, and markers that have the month valued again when market data for these months arrives."""
    problem = f"the CPI is not known for every month that PPF-level benefits need, so {stand_in} stands in for it"
    warning = _warning(problem, "Add the CPI to the market data.", "market")
    return warning, *(ObservationUsed(ANY_SERIES, month) for month in months)


def _warning(problem: str, remedy: str, file: str) -> Finding:
    return Finding(problem, remedy, file, severity="warning", kind="plausibility")
