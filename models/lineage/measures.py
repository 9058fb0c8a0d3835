"""Every measure that a figure can be, with its unit and meaning."""

from typing import NamedTuple

MONEY = "currency"  # a figure's unit is then the scheme's currency code

# The parts of an analysis of change, in order.
CAUSES = {
    "interest": "Interest",
    "accrual": "Benefits earned",
    "contributions": "Contributions",
    "benefits": "Benefits, paid against expected",
    "expenses": "Expenses",
    "asset_returns": "Asset returns over interest",
    "statement": "New statement against the estimate",
    "asset_method": "Asset value, against market value",
    "yields": "Yields",
    "expected_inflation": "Expected inflation",
    "actual_inflation": "Actual inflation and salaries",
    "basis": "Changes of basis",
    "membership": "Membership experience",
}
# The firm's distribution of funding levels: each band with its lowest.
BANDS = {"under 70%": 0.0, **{f"{low}-{low + 10}%": low / 100 for low in range(70, 130, 10)}, "over 130%": 1.3}
PERCENTILES = (10, 25, 50, 75, 90)


class Headline(NamedTuple):
    """Marks a measure whose totals are copied into the warehouse file, and says where else they are shown."""

    heading: str | None = None  # of its column in the table that `fundline run` prints; without one it has no column
    in_diff: bool = False  # `fundline diff` lists its changes without being asked
    charted: bool = False  # a scheme's reports are given its value for every earlier month


class Measure(NamedTuple):
    """What a figure measures."""

    unit: str
    meaning: str
    headline: Headline | None = None


MEASURES = {
    "assets": Measure(
        MONEY,
        "With no basis, market value, by asset class; on a basis, the value it counts",
        Headline("assets", in_diff=True, charted=True),
    ),
    "liability": Measure(
        MONEY, "Value of past service, by status at the extract's date", Headline("liability", in_diff=True)
    ),
    "surplus": Measure(MONEY, "Assets less liability; a deficit is negative", Headline(in_diff=True)),
    "funding_level": Measure(
        "ratio", "Assets over liability; 1.0 is fully funded", Headline("funding level", in_diff=True, charted=True)
    ),
    "standard_contribution_rate": Measure(
        "ratio", "Accrual cost over salary value; absent if nobody accrues", Headline()
    ),
    "accrual_cost": Measure(MONEY, "Value of the next year's accrual"),
    "salary_value": Measure(MONEY, "Value of the next year's salaries"),
    "section_liability": Measure(MONEY, "The liability by section, where there are several"),
    "tranche_liability": Measure(MONEY, "The liability by tranche, where there are several"),
    "expense_reserve": Measure(MONEY, "The part of the liability that is the basis's loading for expenses"),
    "long_term_value": Measure("varies", "A value before the MVA of Methods 1 and 1a; the part names it"),
    "member_contribution_rate": Measure("ratio", "Members' contributions, as a share of salaries"),
    "employer_contribution_rate": Measure("ratio", "The standard rate less members' contributions, plus expenses"),
    "normal_contribution_rate": Measure("ratio", "The rate for future service, by funding method"),
    "actuarial_liability": Measure(MONEY, "What the fund should hold for that rate to be enough, by funding method"),
    "past_service_contribution_rate": Measure("ratio", "Spreads that less the assets, by funding method"),
    "contribution_rate": Measure("ratio", "The normal and past-service rates together, by funding method"),
    "future_service": Measure(MONEY, "Value of the present actives' future service"),
    "future_salaries": Measure(MONEY, "Value of their future salaries"),
    "current_unit_liability": Measure(MONEY, "Value of past service with actives leaving now"),
    "current_unit_cost": Measure(MONEY, "The rise in that from another year's service"),
    "entry_age": Measure("years", "Age of the new entrant of the entry age method"),
    "entrants_rate": Measure("ratio", "The level rate that pays for that entrant's benefits"),
    "payroll_annuity": Measure("factor", "Value of salaries over the spreading period, in years of salaries"),
    "recovery_contributions": Measure(MONEY, "The first year's contributions under the recovery plan"),
    "recovery_annuity": Measure("factor", "Value of the plan's contributions, for each 1 of the first year's"),
    "outperformance": Measure(MONEY, "The part of the deficit that the plan leaves to extra returns"),
    "vested_benefits": Measure(MONEY, "Benefits if actives left now; part `active` is theirs"),
    "accrued_benefits": Measure(MONEY, "Projected unit value of pensions, and B t / n of lump sums; likewise"),
    "retrenchment_benefits": Measure(MONEY, "Vested benefits, with lump sums as on retrenchment; likewise"),
    "present_value": Measure(MONEY, "Projected unit value of accrued benefits, in a scheme with lump sums"),
    "lump_sums": Measure(MONEY, "Actives' lump sums, by the kind of benefit"),
    "actives_pensions": Measure(MONEY, "Value of actives' pensions, where a scheme has lump sums too; likewise"),
    "vested_benefits_index": Measure(
        "ratio", "Market value of assets over vested benefits", Headline("vested index", in_diff=True, charted=True)
    ),
    "accrued_benefits_index": Measure(
        "ratio", "Market value of assets over accrued benefits", Headline("accrued index", in_diff=True, charted=True)
    ),
    "retrenchment_benefits_index": Measure("ratio", "Market value of assets over retrenchment benefits"),
    "present_value_index": Measure("ratio", "Market value of assets over the present value of accrued benefits"),
    "actuarial_vested_benefits_index": Measure("ratio", "With the assets and benefits of a traditional basis"),
    "actuarial_accrued_benefits_index": Measure("ratio", "Likewise"),
    "cover": Measure("ratio", "The share of vested benefits met under the priority order, by status"),
    "duration": Measure("years", "Mean term of the past-service payments, weighted by their values"),
    "maturity_date": Measure("date", "When that falls to 10 years, with 2031.0 the start of 2031; absent if it has"),
    "pv01": Measure(MONEY, "Rise in the liability if discount rates fall 0.01%, by years to payment"),
    "ie01": Measure(MONEY, "Rise in the liability if inflation and salary growth rise 0.01%, likewise"),
    "sensitivity": Measure(MONEY, "Change in the liability; the part names the assumption that is moved"),
    "cash_flow": Measure(MONEY, "Expected past-service benefits in the year from now that the part numbers"),
    "discount": Measure("rate", "Discount rate"),
    "inflation": Measure("rate", "Assumed price inflation"),
    "salary_growth": Measure("rate", "Assumed salary growth"),
    "real_salary_growth": Measure("rate", "Margin of salary growth over forward inflation, on a curve"),
    "premium": Measure("rate", "Addition to gilt yields under Method 4"),
    "pre_retirement_discount": Measure("rate", "Discount rate until a pension starts"),
    "pre_retirement_premium": Measure("rate", "The premium until a pension starts"),
    "inflation_premium": Measure("rate", "Deduction from the market's forward inflation"),
    "mva": Measure("factor", "Market value adjustment, by asset class"),
    "expected_return": Measure("rate", "Expected yearly return to the horizon of [returns], by asset class"),
    "default_loss": Measure("rate", "The yearly allowance in that for defaults"),
    "risk_free_return": Measure("rate", "The risk-free return to that horizon"),
    "expected_inflation": Measure("rate", "Price inflation, likewise"),
    "best_estimate": Measure("rate", "The portfolio's median return, likewise"),
    "portfolio_volatility": Measure("ratio", "The standard deviation of its yearly return"),
    "prudent_return": Measure("rate", "The best estimate after the margin for prudence"),
    "equivalent_haircut": Measure("rate", "That margin, as a deduction"),
    "equivalent_share_of_excess": Measure("ratio", "As the share that is kept of the return above risk-free"),
    "equivalent_percentile": Measure("ratio", "As the chance of earning less than the prudent return"),
    "implied_return": Measure("rate", "Return implied by market prices under Method 2, by asset class"),
    "real_dividend_growth": Measure("rate", "Real dividend growth implicit in the long-term assumptions"),
    "assumption": Measure("varies", "A number in scheme.toml; the part is its key"),
    "members": Measure("count", "Members in the extract, by status"),
    "average_age": Measure("years", "Mean age at the extract's date, by status"),
    "pensions": Measure(MONEY, "Yearly pensions, accrued or in payment, at the extract's date, by status"),
    "payroll": Measure(MONEY, "Actives' yearly salaries at the extract's date"),
    "movements": Measure("count", "Members in the extract before, and those who have since joined, left and so on"),
    "extract_age": Measure("months", "Time since the extract"),
    "statement_age": Measure("months", "Time since the asset statement"),
    "prices_since_extract": Measure("ratio", "Rise in prices since the extract, by index"),
    "salaries_since_extract": Measure("ratio", "Rise in salaries since the extract"),
    "allocation": Measure("ratio", "Share of the fund, by asset class"),
    "fund_return": Measure("ratio", "The fund's return in the month, or since a statement within it"),
    "salaries_paid": Measure(MONEY, "Salaries in that period"),
    "contributions": Measure(MONEY, "Contributions in that period"),
    "benefits_paid": Measure(MONEY, "Benefits in that period"),
    "expenses": Measure(MONEY, "Expenses in that period"),
    "holding_return": Measure("ratio", "The month's return on LDI or insured annuities, by asset class"),
    "ldi_exposure": Measure(MONEY, "The gilts whose returns a leveraged fund earns, by kind"),
    "asset_pv01": Measure(MONEY, "Rise in the market value of assets if yields fall 0.01%"),
    "asset_ie01": Measure(MONEY, "Rise in it if expected inflation rises 0.01%"),
    "interest_hedge_ratio": Measure("ratio", "The assets' PV01 over the liability's"),
    "inflation_hedge_ratio": Measure("ratio", "The assets' IE01 over the liability's"),
    "asset_change": Measure(MONEY, "Change in the basis's assets in the month, by cause"),
    "liability_change": Measure(MONEY, "Change in the liability, likewise"),
    "surplus_change": Measure(MONEY, "The first less the second; part `residual` is what no cause explains"),
    "opening_surplus": Measure(MONEY, "The surplus a month before, from which that change is measured"),
    "funding_level_change": Measure("points", "The funding level less that a month before"),
    "month_interest": Measure("ratio", "A month's interest on the opening basis"),
    "stressed_assets": Measure(MONEY, "Assets under the stress that the part names"),
    "stressed_liability": Measure(MONEY, "The liability, likewise"),
    "stressed_surplus": Measure(MONEY, "The surplus, likewise"),
    "stressed_funding_level": Measure("ratio", "The funding level, likewise"),
    "price_change": Measure("ratio", "The change in an asset's price under a shock"),
    "trigger_reading": Measure("varies", "What the trigger that the part names watches, or its fall or rise"),
    "trigger_limit": Measure("varies", "The limit on it"),
    "trigger_margin": Measure("varies", "How far it is within the limit; negative if the trigger is breached"),
    "schemes": Measure("count", "The firm's: schemes in the totals, by band of funding level", Headline()),
    "market_value": Measure(MONEY, "The firm's: that of the assets in its totals, where a basis counts another value"),
    "schemes_in_deficit": Measure("count", "The firm's: those whose surplus is negative", Headline()),
    "total_deficit": Measure(MONEY, "The firm's: the sum of their deficits", Headline()),
    "funding_level_percentile": Measure("ratio", "The firm's: the level below which that percentage of schemes lie"),
    "schemes_analysed": Measure("count", "The firm's: schemes in its analysis of change"),
    "schemes_stressed": Measure("count", "The firm's: schemes in its totals under a stress"),
    "schemes_in_breach": Measure("count", "The firm's: schemes with a trigger breached"),
    "schemes_missing": Measure("count", "The firm's: schemes that are due and have no current figures"),
    "class_return": Measure("ratio", "The market's return in the month, by asset class"),
    "real_gilt_return": Measure("ratio", "The month's return on index-linked gilts before inflation"),
    "provisional_index": Measure("index", "A price index for a month that has none of its own, by index"),
    "dividend_yield": Measure("rate", "Equity dividend yield"),
    "gilt_yield": Measure("rate", "Par yield on 15-year conventional gilts"),
    "real_yield": Measure("rate", "Par yield on 15-year index-linked gilts"),
    "cash_return": Measure("rate", "Yearly return on cash at the short end of the nominal curve"),
    "spot_rate": Measure("rate", "Continuously compounded spot rate; the part is the curve and the term"),
}

HEADLINES = {name: measure.headline for name, measure in MEASURES.items() if measure.headline is not None}
