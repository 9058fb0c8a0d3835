"""Duration and sensitivities on one basis."""

from collections.abc import Iterator
from dataclasses import replace

from fundline.models.dates import calendar_time
from fundline.models.liabilities import risk
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.valuation.basis_valuation import BasisValuation


def risk_figures(valued: BasisValuation) -> Iterator[Term]:
    liabilities, flows = valued.liabilities, valued.liabilities.past_service
    yield valued.projected("duration", risk.duration(flows), "mean term of past service, weighted by value", None)
    if years := risk.years_to_maturity(flows):
        what = f"when the duration of past service falls to {risk.MATURE_DURATION} years"
        yield valued.projected("maturity_date", calendar_time(valued.record.date) + years, what, None)

    for measure, shift in (("pv01", {"discount": -risk.BASIS_POINT}), ("ie01", {"inflation": risk.BASIS_POINT})):
        changes = risk.change_by_term(liabilities, **shift)
        parts = (
            valued.present(measure, change, f"change in value of years {term} with {_described(shift)}", None, term)
            for term, change in changes.items()
        )
        yield valued.record(measure, total(parts))

    for name, size in risk.SENSITIVITIES.items():
        if name != "salary_growth" or isinstance(valued.extract, Members):
            change = float(risk.change_by_year(liabilities, **{name: size}).sum())
            yield valued.present("sensitivity", change, f"change in value with {_described({name: size})}", None, name)
    if isinstance(valued.extract, Members):
        longer = replace(liabilities, projection=valued.extract.projection(valued.lives, years_younger=1)).past_service
        what = "change in value with every life rated a year younger"
        yield valued.present("sensitivity", longer.value - flows.value, what, None, "longevity")


def _described(shift: dict[str, float]) -> str:
    return ", ".join(f"{name} {size:+.2%}" for name, size in shift.items())
