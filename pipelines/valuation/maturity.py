"""Records the date of significant maturity: when the duration of the liability will fall to ten years.

Duration moves with yields, so the UK's funding regulations measure it in the economic conditions of 31 March 2023. A
basis that takes its rates from the market is therefore set again on that day's market. docs/uk-solvency.md gives the
reading in full. A figure is a stored number that a user can trace, and is handled here as a `Term`.
"""

from fundline.checks.findings import Finding, Refusal, errors
from fundline.models.dates import calendar_time
from fundline.models.liabilities import risk
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.resolved_basis import FixedConditions

_DURATION = "mean term of past service, weighted by value"


def duration_and_maturity(valuation: BasisValuation) -> list[Term]:
    """The liability's duration, and the date when it will fall to `MATURE_DURATION`, unless it is that low already.

    If maturity is measured in fixed conditions, the duration in those conditions is given too. If their market data is
    missing, only the duration in today's conditions is given, and it carries a warning.
    """
    duration = risk.duration(valuation.liabilities.past_service)
    conditions = valuation.resolved_basis.maturity_conditions
    if conditions is None:
        return [valuation.record_result("duration", duration, _DURATION), *_maturity_date(valuation)]

    try:
        resolved_basis = conditions.resolve()
    except Refusal as refusal:
        # The second remark has the month valued again when market data for the fixed conditions arrives.
        remarks = (
            _missing_market_warning(valuation, conditions, refusal),
            ObservationUsed(ANY_SERIES, conditions.date),
        )
        return [valuation.record_result("duration", duration, _DURATION, remarks=remarks)]

    in_conditions = valuation.varied(conditions.label, resolved_basis=resolved_basis).with_recorder(valuation.record)
    fixed_duration = risk.duration(in_conditions.liabilities.past_service)
    return [
        valuation.record_result("duration", duration, _DURATION),
        in_conditions.record_result("maturity_duration", fixed_duration, _DURATION),
        *_maturity_date(in_conditions),
    ]


def _maturity_date(valuation: BasisValuation) -> list[Term]:
    """A list of the one figure, or an empty list if the scheme is significantly mature already."""
    years_to_maturity = risk.years_to_maturity(valuation.liabilities.past_service)
    if not years_to_maturity:
        return []
    maturity_date = calendar_time(valuation.record.date) + years_to_maturity  # a year and a fraction, as in 2041.5
    description = f"when the duration of past service falls to {risk.MATURE_DURATION} years"
    return [valuation.record_result("maturity_date", maturity_date, description)]


def _missing_market_warning(valuation: BasisValuation, conditions: FixedConditions, refusal: Refusal) -> Finding:
    error = errors(refusal.findings)[0]
    problem = f"the date of significant maturity is left out, since it is measured {conditions.label}: {error.problem}"
    remedy = (
        f"Add that month's market data. Or set bases.{valuation.record.basis}.maturity_conditions to another date, "
        'or to "current".'
    )
    return Finding(problem, remedy, error.file, severity="warning", kind="plausibility")
