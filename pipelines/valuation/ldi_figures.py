"""The figures that show how safe a fund's liability-driven investment (LDI) is: leverage, headroom and any call.

Headroom is the sudden rise in yields that would use up the LDI's collateral. Leverage and headroom are measured before
any call on the day, so that a call cannot hide a breach from a trigger.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace.
"""

from datetime import date

from fundline.checks.findings import Finding
from fundline.models.asset_classes import LDI
from fundline.models.assets import collateral as formulas
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.valuation.collateral_calls import Call, Hedge, collateral_needed, is_short, ldi_warning
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_LEVERAGE_TO_WARN_OF = 3.0  # where the scheme states no limit; this is Fundline's choice, and no regulator's


def ldi_figures(scheme: SchemeValuation, day: date) -> list[Term]:
    """The LDI's leverage and headroom on a day, and the collateral that it calls for. There are none without LDI."""
    fund = scheme.fund(day)
    if LDI not in fund.statement.holdings or LDI not in fund.allocation(day):
        return []
    record = scheme.recorder(day)
    assumptions = scheme.scheme_data.assumptions_at(day)
    has_limit = bool(assumptions.scheme_settings.assets.collateral)
    hedge = fund.ldi.hedge(day)
    calls = fund.ldi.calls_up_to(day)
    call = calls.get(day)
    holding = fund.holdings(day)[LDI]
    collateral = call.collateral if call else record("ldi_collateral", holding)

    leverage = formulas.leverage(hedge.exposure, collateral)
    headroom = record("ldi_headroom", _headroom(hedge, collateral))
    warnings = () if has_limit or call else _high_leverage_warnings(record, leverage, headroom)
    figures = [record("ldi_leverage", leverage, remarks=warnings), headroom]

    if call:
        figures += _call_figures(record, call, hedge, holding)
    elif has_limit:
        figures.append(_nil_call(record, collateral, collateral_needed(record, assumptions, hedge, "limit")))
    else:
        figures.append(record("collateral_call", Term(0.0, "0, while ldi_collateral lasts", collateral.inputs)))

    payments = [sale.named(f"{name} sold on {on}") for on, each in calls.items() for name, sale in each.sales.items()]
    if payments:
        figures.append(record("collateral_paid", total(payments)))
    whole_hedge = Term(1.0, "1, since no call has cut hedge_exposure", hedge.exposure.inputs)
    figures.append(fund.ldi.hedge_kept(day) or record("ldi_hedge_kept", whole_hedge))
    return figures


def _headroom(hedge: Hedge, collateral: Term, kept: Term | None = None) -> Term:
    """The rise in yields that some collateral can bear. `kept` is the share of the hedge that it backs, if not all."""
    scale = kept.value if kept else 1.0
    rise = formulas.headroom(collateral.value, scale * hedge.most_lost, lambda rise: scale * hedge.loss(rise))
    loss = f"{kept.formula} of {hedge.description}" if kept else hedge.description
    inputs = {**hedge.inputs, **collateral.inputs, **(kept.inputs if kept else {})}
    return Term(rise, f"the rise in yields at which {loss} is {collateral.formula}", inputs)


def _call_figures(record: Recorder, call: Call, hedge: Hedge, holding: Term) -> list[Term]:
    """The call, what was sold to meet it, and the leverage and headroom that it leaves."""
    exposure = hedge.exposure * call.hedge_kept if call.hedge_kept else hedge.exposure
    return [
        call.amount,
        *call.sales.values(),
        record("ldi_leverage", formulas.leverage(exposure, holding), part="after_call", remarks=(call.warning,)),
        record("ldi_headroom", _headroom(hedge, holding, call.hedge_kept), part="after_call"),
    ]


def _nil_call(record: Recorder, collateral: Term, needed: Term) -> Term:
    """The call on a day when nothing is called. Only a statement's own holdings can then be past the limit."""
    inputs = {**collateral.inputs, **needed.inputs}
    if not is_short(collateral, needed):
        return record("collateral_call", Term(0.0, f"0, since {collateral.formula} covers {needed.formula}", inputs))
    problem = (
        f"the statement's LDI is worth {collateral.value:,.0f}, and needs {needed.value:,.0f} to be within its limit; "
        "a call is taken to follow the statement"
    )
    warning = ldi_warning(record, problem, "Check the statement against [assets.collateral].")
    nil = Term(0.0, f"0, since {collateral.formula} is as stated, though below {needed.formula}", inputs)
    return record("collateral_call", nil, remarks=(warning,))


def _high_leverage_warnings(record: Recorder, leverage: Term, headroom: Term) -> tuple[Finding, ...]:
    if round(leverage.value, 1) <= _LEVERAGE_TO_WARN_OF:
        return ()
    problem = (
        f"on {record.date} the LDI's leverage is {leverage.value:.1f}, and a rise in yields of "
        f"{100 * headroom.value:.2f} points would use up its collateral; no limit is stated, so none is called"
    )
    remedy = "State the manager's limit under [assets.collateral], with max_leverage, target_leverage and sell."
    return (ldi_warning(record, problem, remedy),)
