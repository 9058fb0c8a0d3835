"""Records the figures that sum up a basis in a few numbers: its single equivalent rates, and its life expectancies.

They are published for month ends only, and nothing else is worked out from them. A figure is a stored number that a
user can trace, and is handled here as a `Term`. A section is one set of the scheme's rules.
"""

from fundline.models.dates import calendar_time
from fundline.models.liabilities.demography import Demography, Tables
from fundline.models.liabilities.equivalent_rates import equivalent_discount_rate, equivalent_inflation_rate
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.basis_valuation import BasisValuation

_AGE = 65  # at which life expectancy is measured
_YOUNGER_AGE = 45  # accounts also disclose the expectancy at 65 of a member who is this age today


def basis_summary(valuation: BasisValuation) -> list[Term]:
    return [*_equivalent_rates(valuation), *_life_expectancies(valuation)]


def _equivalent_rates(valuation: BasisValuation) -> list[Term]:
    """The single rates of discount and of inflation. Either is left out if no one rate gives the liability."""
    liabilities = valuation.liabilities
    payments = liabilities.past_service
    # The loading for expenses and the named reserves are not payments, so they are held as they are.
    value_of_payments = payments.value * valuation.mva_factor / (1 + liabilities.basis.expense_loading)
    rates = {
        "discount": equivalent_discount_rate(payments, value_of_payments),
        "inflation": equivalent_inflation_rate(liabilities),
    }
    liability = {"liability": valuation.liability.node}
    figures = []
    for name, rate in rates.items():
        if rate is not None:
            description = f"the level rate of {name} that gives liability"
            figures.append(
                valuation.record_result(f"equivalent_{name}_rate", rate, description, other_inputs=liability)
            )
    return figures


def _life_expectancies(valuation: BasisValuation) -> list[Term]:
    """The life expectancy at 65 on each table that pensions are valued on, with parts such as "male aged 45"."""
    extract, lives = valuation.extract, valuation.demographic_basis
    if not (lives and isinstance(extract, MemberExtract)):
        return []
    today = calendar_time(valuation.record.date)
    figures = []
    for group, (women, men) in _tables_in_use(extract, lives.demography).items():
        for age_today in (_AGE, _YOUNGER_AGE):
            for sex, table in (("male", men), ("female", women)):
                years = table.life_expectancy(_AGE, start=today + _AGE - age_today)
                description = f"complete expectation of life at {_AGE}, if aged {age_today} today, on mortality"
                term = Term(years, description, {"mortality": lives.source})
                life = sex if age_today == _AGE else f"{sex} aged {age_today}"
                figures.append(valuation.record("life_expectancy", term, part=", ".join((life, *group))))
    return figures


def _tables_in_use(extract: MemberExtract, demography: Demography) -> dict[tuple[str, ...], Tables]:
    """The tables in retirement of each section that has members with pensions, by the words for the lives they cover.

    A section is named only if its tables differ from the scheme's, so the scheme's main tables have no words.
    """
    schemes_tables = _tables_by_kind_of_life(demography)
    in_use = {}
    for members in extract.membership.sections:
        section = members.section
        if section.lump_sum:
            continue
        tables = _tables_by_kind_of_life(demography.for_section(section.name))
        if tables == schemes_tables:
            in_use.update(tables)
        else:
            in_use.update({(f"section {section.name}", *kind): pair for kind, pair in tables.items()})
    return in_use


def _tables_by_kind_of_life(demography: Demography) -> dict[tuple[str, ...], Tables]:
    """The members' main tables, and those of each kind of life that has its own."""
    bands = demography.mortality_by_pension
    is_every_pension_banded = any(least == 0 for least, _ in bands)
    by_kind: dict[tuple[str, ...], Tables | None] = {
        (): None if is_every_pension_banded else demography.mortality,
        **{(f"pensions from {least:,.0f}",): tables for least, tables in bands},
        ("in ill health",): demography.ill_health_mortality,
        ("dependants",): demography.dependants_mortality,
        ("spouses",): demography.spouses_mortality,
    }
    return {kind: tables for kind, tables in by_kind.items() if tables}
