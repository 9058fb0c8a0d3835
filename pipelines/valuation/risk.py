"""Records the figures of a liability's risk on one basis: its duration, PV01, IE01 and sensitivities.

PV01 is the change in the liability if discount rates fall by 0.01%, and IE01 the change if inflation rises by 0.01%.
`models.liabilities.risk` does the calculations. It takes a shift as a keyword argument, such as `discount=-0.0001`,
which names the rate that moves and gives the amount added to it.

A figure is a stored number that a user can trace, and is handled here as a `Term`. Each is recorded with a name, a
value, the words that a trace shows as its formula, and sometimes a `part` that says which band or rate it is for.
"""

from dataclasses import replace

from fundline.models.liabilities import risk
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.maturity import duration_and_maturity


def risk_figures(valuation: BasisValuation) -> list[Term]:
    return [
        *duration_and_maturity(valuation),
        _change_by_term(valuation, "pv01", rate="discount", shift=-risk.BASIS_POINT),
        _change_by_term(valuation, "ie01", rate="inflation", shift=risk.BASIS_POINT),
        *_sensitivities(valuation),
    ]


def _change_by_term(valuation: BasisValuation, measure: str, rate: str, shift: float) -> Term:
    """The change in the liability when one rate is shifted, summed over bands of the years in which payments fall."""
    parts = []
    for band, change in risk.change_by_term(valuation.liabilities, **{rate: shift}).items():
        description = f"change in value of years {band} with {rate} {shift:+.2%}"
        parts.append(valuation.record_present_value(measure, change, description, part=band))
    return valuation.record(measure, total(parts))


def _sensitivities(valuation: BasisValuation) -> list[Term]:
    """The change in the liability for a standard shift in each rate, and for a year more of life.

    Supplied cash flows cannot be moved for salary growth or for longevity, so they get neither figure.
    """
    liabilities = valuation.liabilities
    extract = valuation.extract
    figures = []
    for rate, shift in risk.SENSITIVITIES.items():
        if rate == "salary_growth" and not isinstance(extract, MemberExtract):
            continue
        change = float(risk.change_by_year(liabilities, **{rate: shift}).sum())
        description = f"change in value with {rate} {shift:+.2%}"
        figures.append(valuation.record_present_value("sensitivity", change, description, part=rate))

    if isinstance(extract, MemberExtract):
        younger = extract.projection(valuation.demographic_basis, years_younger=1)
        living_longer = replace(liabilities, projection=valuation.remaining.applied_to(younger))
        change = living_longer.value_with_reserves - liabilities.value_with_reserves
        description = "change in value with every life rated a year younger"
        figures.append(valuation.record_present_value("sensitivity", change, description, part="longevity"))
    return figures
