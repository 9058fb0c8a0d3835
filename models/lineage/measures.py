"""Every measure that the monthly run publishes, with its unit and meaning. This is the only place to declare one.

A figure is one published number, and its measure says what kind of number it is, such as `liability`. Where there are
several figures of one measure, a label called the part distinguishes them, such as `pensioner`. A meaning that ends
"by status" therefore says that the parts are statuses. The manual's data dictionary is written from these lines.

"The firm" is the firm of actuaries, whose totals cover all its schemes. "The extract" is a scheme's file of members.
The numbered Methods, and the market value adjustment (MVA), are those in `models/economy/methods.py`.
"""

from typing import NamedTuple

MONEY = "currency"  # a figure's unit is then the scheme's currency code

# The causes in an analysis of change, with their titles, in the order in which reports list them.
CAUSES = {
    "interest": "Interest",
    "accrual": "Benefits earned",
    "contributions": "Contributions",
    "benefits": "Benefits, paid against expected",
    "transfers": "Transfers out",
    "expenses": "Expenses",
    "asset_returns": "Asset returns over interest",
    "statement": "New statement against the estimate",
    "asset_method": "Asset value, against market value",
    "yields": "Yields",
    "expected_inflation": "Expected inflation",
    "actual_inflation": "Actual inflation and salaries",
    "basis": "Changes of basis",
    "benefit_changes": "Changes of benefits",
    "membership": "Membership experience",
    "proportion_married": "Proportion married, applied afresh",
}
# The causes above that come from the market, and the causes into which they are regrouped to be net of hedging.
REGROUPED_CAUSES = ("asset_returns", "yields", "expected_inflation", "actual_inflation")
MARKET_CAUSES = {
    "yields": "Yields, net of hedging",
    "expected_inflation": "Expected inflation, net of hedging",
    "actual_inflation": "Actual inflation, net of hedging",
    "credit": "Credit",
    "growth": "Growth assets, over cash",
    "carry": "Cash and bond income, less interest",
    "timing": "Timing of cash flows, beside a buy-in",
    "not_split": "Returns not split by cause",
}
# The bands in the firm's distribution of funding levels, each with the lowest level that is in it.
BANDS = {
    "under 70%": 0.0,
    "70-80%": 0.7,
    "80-90%": 0.8,
    "90-100%": 0.9,
    "100-110%": 1.0,
    "110-120%": 1.1,
    "120-130%": 1.2,
    "over 130%": 1.3,
}
PERCENTILES = (10, 25, 50, 75, 90)  # of the funding levels of the firm's schemes


class Headline(NamedTuple):
    """Marks a measure whose totals are copied into the reporting database, and says where else they are shown."""

    heading: str | None = None  # the heading of the measure's column in the table that `fundline run` prints, if any
    in_diff: bool = False  # `fundline diff` lists its changes without being asked
    charted: bool = False  # a scheme's reports are given its value for every earlier month


class Measure(NamedTuple):
    """What a figure measures."""

    unit: str  # "varies" if each figure is given its own unit
    meaning: str
    headline: Headline | None = None


# These are published only on the basis for winding up.
WINDING_UP_MEASURES = {
    "cover": Measure("ratio", "The share of the benefits that the assets would meet on winding up, by status"),
    "winding_up_benefits": Measure(
        MONEY, "The scheme's own benefits with the actives leaving, and any reserves for benefits, by status"
    ),
    "winding_up_expenses": Measure(MONEY, "The expenses that are met before any benefits on winding up"),
    "winding_up_reserves": Measure(
        MONEY, "The named reserves with the actives leaving. The part says if they are for `expenses` or `benefits`"
    ),
    "winding_up_uplift": Measure("factor", "What the benefits are multiplied by, to include the reserves for benefits"),
    "ppf_level_benefits": Measure(
        MONEY, "Value of the PPF's level of benefits on the basis for winding up, with any loading, by status"
    ),
    "ppf_level_excess": Measure(MONEY, "The part of the PPF-level benefits that is above members' own, by status"),
    "priority_benefits": Measure(
        MONEY, "The benefits that rank first in the statutory order: those up to the PPF's level, by status"
    ),
    "remaining_benefits": Measure(MONEY, "The benefits above the PPF's level, which rank last, by status"),
    "priority_cover": Measure("ratio", "The share of the priority benefits that the assets would meet"),
    "remaining_cover": Measure("ratio", "The share of the remaining benefits that the assets would meet"),
    "assets_left": Measure(MONEY, "The assets that are left on winding up, after the step that the part names"),
}

# These are published only on the basis of the agreed plan: that of the formal valuation, or else the solvency basis.
PLAN_MEASURES = {
    "plan_assets": Measure(MONEY, "The assets that the agreed plan expected by now"),
    "plan_liability": Measure(MONEY, "The liability that the agreed plan expected by now"),
    "plan_surplus": Measure(MONEY, "The plan's assets less its liability"),
    "plan_funding_level": Measure("ratio", "The plan's assets over its liability. A part gives it on another day"),
    "plan_full_funding_date": Measure(
        "date", "The month in which the plan expected full funding, with 2031.04 as January 2031. It is absent if never"
    ),
    "liability_at_valuation": Measure(MONEY, "Fundline's own liability at the date of the formal valuation"),
    "plan_calibration": Measure("factor", "The signed liability over Fundline's own at the same date"),
    "calibrated_assets": Measure(MONEY, "The assets, with any buy-in multiplied by the plan's calibration"),
    "calibrated_liability": Measure(MONEY, "The liability times the plan's calibration"),
    "calibrated_surplus": Measure(MONEY, "The calibrated assets less the calibrated liability"),
    "calibrated_funding_level": Measure(
        "ratio", "The calibrated assets over the calibrated liability", Headline(charted=True)
    ),
    "ahead_of_plan": Measure(
        MONEY, "The calibrated surplus less the plan's; negative if behind. The parts are `assets` and `liability`"
    ),
    "funding_level_ahead": Measure("points", "The calibrated funding level less the plan's"),
    "projected_funding_level": Measure("ratio", "The funding level projected from now to the day that the part names"),
    "funding_level_at_schedule_end": Measure(
        "ratio", "The funding level projected for the end of the schedule's fixed amounts, if that is still to come"
    ),
    "full_funding_date": Measure(
        "date", "The month in which full funding would be reached, projected from now. It is absent if never"
    ),
    "years_to_full_funding": Measure("years", "The time until full funding: 0 if it is reached, and 100 for never"),
}
# These are published only on the basis of the long-term target.
TARGET_MEASURES = {
    "target_level": Measure("ratio", "The funding level that the long-term target sets"),
    "target_date": Measure(
        "date", "The month in which the target's level would be reached, projected from now. It is absent if never"
    ),
    "years_to_target": Measure("years", "The time until the target's level: 0 if it is reached, and 100 for never"),
    "funding_level_at_target": Measure(
        "ratio", "The funding level projected for the target's date, or today's once that date has come"
    ),
    "funding_level_ahead_of_target": Measure("points", "The funding level at the target's date, less the target's"),
}

MEASURES = {
    # The balance sheet
    "assets": Measure(
        MONEY,
        "With no basis, the market value of the assets, by asset class. On a basis, the value that the basis puts "
        "on them",
        Headline("assets", in_diff=True, charted=True),
    ),
    "liability": Measure(
        MONEY,
        "The present value of benefits for past service, by the members' status at the extract's date. "
        "Any named reserves are included, as the part `reserves`",
        Headline("liability", in_diff=True),
    ),
    "surplus": Measure(MONEY, "Assets less liability; a deficit is negative", Headline(in_diff=True)),
    "funding_level": Measure(
        "ratio", "Assets over liability; 1.0 is fully funded", Headline("funding level", in_diff=True, charted=True)
    ),
    "standard_contribution_rate": Measure(
        "ratio", "The accrual cost divided by the salary value. It is absent if nobody accrues benefits", Headline()
    ),
    "accrual_cost": Measure(MONEY, "Value of the next year's accrual"),
    "salary_value": Measure(MONEY, "Value of the next year's salaries"),
    "section_liability": Measure(MONEY, "The liability by section, where there are several"),
    "tranche_liability": Measure(MONEY, "The liability by tranche, where there are several"),
    "expense_reserve": Measure(
        MONEY, "The part of the liability that is for expenses: the loading, and any reserves marked so"
    ),
    "reserve": Measure(MONEY, "A named reserve within the liability. The part is its name"),
    "benefits_alone": Measure(MONEY, "The liability without its named reserves or its loading for expenses"),
    "long_term_value": Measure(
        "varies", "Under Methods 1 and 1a, a value before it is divided by the MVA. The part names the measure"
    ),
    # Insured annuities
    "insured_benefits": Measure(MONEY, "The value on a basis of the benefits that the insured annuities cover"),
    "insured_adjustment": Measure(MONEY, "The insured annuities' value on a basis, less their market value"),
    "insured_share": Measure("ratio", "The share of the insured members' benefits that the annuities cover"),
    "insured_pensions": Measure(MONEY, "What the insured annuities pay in the month, or since a statement within it"),
    "insured_change": Measure(MONEY, "The month's change in the insured annuities' value on a basis, by cause"),
    "insured_pv01": Measure(MONEY, "Rise in the insured annuities' value on a basis if yields fall 0.01%"),
    "insured_ie01": Measure(MONEY, "Rise in the insured annuities' value on a basis if inflation rises 0.01%"),
    # Contributions
    "member_contribution_rate": Measure("ratio", "Members' contributions, as a share of salaries"),
    "employer_contribution_rate": Measure("ratio", "The standard rate less members' contributions, plus expenses"),
    "normal_contribution_rate": Measure("ratio", "The rate for future service, by funding method"),
    "actuarial_liability": Measure(
        MONEY, "What the fund should hold for the normal contribution rate to be enough, by funding method"
    ),
    "past_service_contribution_rate": Measure(
        "ratio", "The rate that clears the actuarial liability less the assets, by funding method"
    ),
    "contribution_rate": Measure("ratio", "The normal and past-service rates together, by funding method"),
    "future_service": Measure(MONEY, "Value of the present actives' future service"),
    "future_salaries": Measure(MONEY, "Value of the present actives' future salaries"),
    "current_unit_liability": Measure(MONEY, "Value of past service with actives leaving now"),
    "current_unit_cost": Measure(MONEY, "The rise in the current unit liability from another year's service"),
    "entry_age": Measure("years", "Age of the new entrant of the entry age method"),
    "entrants_rate": Measure("ratio", "The level rate that pays for the benefits of a new entrant at the entry age"),
    "payroll_annuity": Measure("factor", "Value of salaries over the spreading period, in years of salaries"),
    "recovery_contributions": Measure(MONEY, "The first year's contributions under the recovery plan"),
    "recovery_annuity": Measure("factor", "Value of the recovery plan's contributions, for each 1 of the first year's"),
    "outperformance": Measure(MONEY, "The part of the deficit that the recovery plan leaves to extra returns"),
    # The agreed plan
    **PLAN_MEASURES,
    **TARGET_MEASURES,
    "contributions_due": Measure(
        MONEY,
        "Contributions due since the formal valuation, or else since the schedule began. The parts `known` and "
        "`unknown` split them by whether a cash flow file says what was paid, and `month` is the month's alone",
    ),
    "contributions_paid": Measure(
        MONEY, "Contributions paid on the days of `contributions_due[known]`. The part `month` is the month's alone"
    ),
    "contributions_unpaid": Measure(
        MONEY, "Contributions due less those paid, as far as that is known. It is absent if nothing is known"
    ),
    # Solvency
    "vested_benefits": Measure(
        MONEY, "Value of all benefits if the actives left now. The part `active` is the actives' share"
    ),
    "accrued_benefits": Measure(
        MONEY,
        "The projected unit value of pensions, plus the share of each retirement lump sum that service has earned. "
        "The part `active` is the actives' share",
    ),
    "retrenchment_benefits": Measure(
        MONEY, "The vested benefits, but with lump sums as on retrenchment. The part `active` is the actives' share"
    ),
    "present_value": Measure(MONEY, "Projected unit value of accrued benefits, in a scheme with lump sums"),
    "lump_sums": Measure(MONEY, "Actives' lump sums, by the kind of benefit"),
    "actives_pensions": Measure(
        MONEY, "Value of actives' pensions in a scheme that has lump sums too, by the kind of benefit"
    ),
    "vested_benefits_index": Measure(
        "ratio", "Market value of assets over vested benefits", Headline("vested index", in_diff=True, charted=True)
    ),
    "accrued_benefits_index": Measure(
        "ratio", "Market value of assets over accrued benefits", Headline("accrued index", in_diff=True, charted=True)
    ),
    "retrenchment_benefits_index": Measure("ratio", "Market value of assets over retrenchment benefits"),
    "present_value_index": Measure("ratio", "Market value of assets over the present value of accrued benefits"),
    "actuarial_vested_benefits_index": Measure(
        "ratio", "Assets over vested benefits, on a basis that departs from market value"
    ),
    "actuarial_accrued_benefits_index": Measure(
        "ratio", "Assets over accrued benefits, on a basis that departs from market value"
    ),
    **WINDING_UP_MEASURES,
    # Risk
    "duration": Measure("years", "Mean term of the past-service payments, weighted by their values"),
    "maturity_date": Measure(
        "date",
        "When the duration falls to 10 years, in any fixed economic conditions, with 2031.0 the start of 2031. "
        "It is absent if that has happened, or if the market data for those conditions is missing",
    ),
    "maturity_duration": Measure(
        "years", "The duration in the fixed economic conditions in which maturity is measured"
    ),
    "pv01": Measure(MONEY, "Rise in the liability if discount rates fall 0.01%, by years to payment"),
    "ie01": Measure(MONEY, "Rise in the liability if inflation and salary growth rise 0.01%, by years to payment"),
    "sensitivity": Measure(MONEY, "Change in the liability; the part names the assumption that is moved"),
    "cash_flow": Measure(
        MONEY, "Expected past-service benefits in a year. The part numbers the year from the valuation date"
    ),
    # Assumptions
    "discount": Measure("rate", "Discount rate"),
    "inflation": Measure("rate", "Assumed price inflation"),
    "salary_growth": Measure("rate", "Assumed salary growth"),
    "real_salary_growth": Measure("rate", "Margin of salary growth over forward inflation, on a curve"),
    "premium": Measure("rate", "Addition to gilt yields under Method 4"),
    "pre_retirement_discount": Measure("rate", "Discount rate until a pension starts"),
    "pre_retirement_premium": Measure("rate", "Addition to gilt yields until a pension starts"),
    "cpi_margin": Measure("rate", "Addition to CPI inflation that gives the discount rate"),
    "pre_retirement_cpi_margin": Measure("rate", "Addition to CPI inflation until a pension starts"),
    "inflation_premium": Measure("rate", "Deduction from the market's forward inflation"),
    "equivalent_discount_rate": Measure(
        "rate", "The single yearly discount rate that gives the same liability from the same payments"
    ),
    "equivalent_inflation_rate": Measure(
        "rate",
        "The single yearly rate of inflation that gives the same liability, with caps and floors applied. It is absent "
        "if inflation varies by year and the liability does not rise with it",
    ),
    "life_expectancy": Measure(
        "years",
        "Complete expectation of life at 65, with improvements. The parts `male` and `female` are 65 today, and "
        "`male aged 45` and `female aged 45` are 65 in 20 years. Any words after a comma name lives with other tables",
    ),
    "mva": Measure("factor", "Market value adjustment, by asset class"),
    "expected_return": Measure("rate", "Expected yearly return to the horizon of [returns], by asset class"),
    "default_loss": Measure("rate", "The yearly allowance for defaults in a class's expected return"),
    "risk_free_return": Measure("rate", "The yearly risk-free return to the horizon of [returns]"),
    "expected_inflation": Measure("rate", "Yearly price inflation to the horizon of [returns]"),
    "best_estimate": Measure("rate", "The portfolio's median yearly return to the horizon of [returns]"),
    "portfolio_volatility": Measure("ratio", "The standard deviation of the portfolio's yearly return"),
    "prudent_return": Measure("rate", "The best estimate after the margin for prudence"),
    "equivalent_haircut": Measure("rate", "The margin for prudence, as a deduction from the best estimate"),
    "equivalent_share_of_excess": Measure(
        "ratio", "The margin for prudence, as the share that is kept of the return above risk-free"
    ),
    "equivalent_percentile": Measure(
        "ratio", "The margin for prudence, as the chance of earning less than the prudent return"
    ),
    "implied_return": Measure("rate", "Return implied by market prices under Method 2, by asset class"),
    "real_dividend_growth": Measure("rate", "Real dividend growth implicit in the long-term assumptions"),
    "assumption": Measure("varies", "A number in scheme.toml; the part is its key"),
    # The membership, and the age of the data
    "members": Measure("count", "Members in the extract, by status"),
    "average_age": Measure("years", "Mean age at the extract's date, by status"),
    "pensions": Measure(MONEY, "Yearly pensions, accrued or in payment, at the extract's date, by status"),
    "payroll": Measure(MONEY, "Actives' yearly salaries at the extract's date"),
    "movements": Measure(
        "count",
        "The number of members in the previous extract, and of each kind of movement since, such as joined or died",
    ),
    "extract_age": Measure("months", "Time since the extract"),
    "statement_age": Measure("months", "Time since the asset statement"),
    "prices_since_extract": Measure("ratio", "Rise in prices since the extract, by index"),
    "salaries_since_extract": Measure("ratio", "Rise in salaries since the extract"),
    # The fund in the month
    "allocation": Measure("ratio", "Share of the fund, by asset class"),
    "fund_return": Measure("ratio", "The fund's return in the month, or since a statement within it"),
    "salaries_paid": Measure(MONEY, "Salaries paid in the month, or since a statement within it"),
    "contributions": Measure(MONEY, "Contributions paid in the month, or since a statement within it"),
    "benefits_paid": Measure(MONEY, "Benefits paid in the month, or since a statement within it"),
    "expenses": Measure(MONEY, "Expenses paid in the month, or since a statement within it"),
    "transfers_out": Measure(MONEY, "Transfers and other settlements paid in the month, or since a statement in it"),
    "liability_released": Measure(MONEY, "The liability that leaves with the month's transfers out"),
    "share_kept": Measure("ratio", "Share of some members' benefits that one month's transfers out leave"),
    "share_remaining": Measure("ratio", "Share of the extract's benefits that transfers out have left, by status"),
    "holding_return": Measure("ratio", "The month's return on LDI or insured annuities, by asset class"),
    "ldi_exposure": Measure(MONEY, "The amount of gilts whose returns a leveraged LDI fund earns, by kind of gilt"),
    "ldi_gain": Measure(MONEY, "The month's gain over cash on LDI that is stated by hedge ratios, by market cause"),
    "hedge_exposure": Measure(MONEY, "The value of the liabilities or gilts that the LDI hedges, before any call"),
    "ldi_collateral": Measure(MONEY, "The LDI's own value, before any call for collateral on the day"),
    "ldi_leverage": Measure(
        "number", "The LDI's exposure over its own value, up to 100. It is before any call, unless the part says after"
    ),
    "ldi_headroom": Measure(
        "rate",
        "The sudden rise in yields that would use up the LDI's collateral, up to 20%. It is before any call, unless "
        "the part says after",
    ),
    "collateral_needed": Measure(MONEY, "The LDI's value that would just meet its `limit`, or its `target`"),
    "collateral_call": Measure(
        MONEY,
        "The collateral that the LDI calls for on the day. Each part is the amount of an asset class that is sold",
    ),
    "collateral_paid": Measure(MONEY, "All the collateral that has been paid to the LDI since the asset statement"),
    "ldi_hedge_kept": Measure(
        "ratio",
        "The share of the statement's hedge that is left, after any calls that were not met. The part `in_call` is "
        "the share that the day's own call leaves",
    ),
    "asset_pv01": Measure(MONEY, "Rise in the market value of assets if yields fall 0.01%"),
    "asset_ie01": Measure(MONEY, "Rise in the market value of assets if expected inflation rises 0.01%"),
    "interest_hedge_ratio": Measure("ratio", "The assets' PV01 over the liability's"),
    "inflation_hedge_ratio": Measure("ratio", "The assets' IE01 over the liability's"),
    # The analysis of change
    "asset_change": Measure(MONEY, "Change in the basis's assets in the month, by cause"),
    "liability_change": Measure(MONEY, "Change in the liability in the month, by cause"),
    "surplus_change": Measure(
        MONEY,
        "Change in the assets less change in the liability, by cause. The part `residual` is what no cause explains",
    ),
    "asset_market_change": Measure(MONEY, "Change in the basis's assets in the month, by market cause"),
    "liability_market_change": Measure(MONEY, "Change in the liability in the month, by market cause"),
    "surplus_market_change": Measure(
        MONEY,
        "Change in the surplus by market cause, net of hedging. The total is that of `surplus_change` from asset "
        "returns, yields and inflation, and the part `residual` is what no market cause explains",
    ),
    "amount_invested": Measure(MONEY, "The opening market value, plus about half of the month's net cash flow"),
    "opening_surplus": Measure(MONEY, "The surplus a month before, from which the month's change is measured"),
    "funding_level_change": Measure("points", "The funding level, less the funding level a month before"),
    "month_interest": Measure("ratio", "A month's interest on the opening basis"),
    # Stresses and triggers
    "stressed_assets": Measure(MONEY, "Assets under the stress that the part names"),
    "stressed_liability": Measure(MONEY, "The liability under the stress that the part names"),
    "stressed_surplus": Measure(MONEY, "The surplus under the stress that the part names"),
    "stressed_funding_level": Measure("ratio", "The funding level under the stress that the part names"),
    "price_change": Measure("ratio", "The change in an asset's price under a shock"),
    "trigger_reading": Measure(
        "varies", "The figure that a trigger watches, or that figure's fall or rise. The part names the trigger"
    ),
    "trigger_limit": Measure("varies", "The limit that a trigger sets on its reading"),
    "trigger_margin": Measure(
        "varies", "How far a trigger's reading is within its limit. It is negative if the trigger is breached"
    ),
    # The firm's totals
    "schemes": Measure("count", "The number of schemes in the firm's totals, by band of funding level", Headline()),
    "market_value": Measure(
        MONEY, "The market value of the assets in the firm's totals, where a basis counts another value"
    ),
    "schemes_in_deficit": Measure("count", "The number of the firm's schemes whose surplus is negative", Headline()),
    "total_deficit": Measure(MONEY, "The sum of the deficits of the firm's schemes that are in deficit", Headline()),
    "funding_level_percentile": Measure(
        "ratio", "The funding level below which a percentage of the firm's schemes lie. The part is the percentage"
    ),
    "schemes_analysed": Measure("count", "The number of schemes in the firm's analysis of change"),
    "schemes_stressed": Measure("count", "The number of schemes in the firm's totals under a stress"),
    "schemes_in_breach": Measure("count", "The number of the firm's schemes with a trigger breached"),
    "schemes_missing": Measure("count", "The number of the firm's schemes that are due and have no current figures"),
    # The market
    "class_return": Measure("ratio", "The market's return in the month, by asset class"),
    "bond_value": Measure("factor", "What 1 invested in a bond is worth a month later, at the part's step"),
    "real_gilt_return": Measure("ratio", "The month's return on index-linked gilts before inflation"),
    "provisional_index": Measure("index", "A price index for a month that has none of its own, by index"),
    "dividend_yield": Measure("rate", "Equity dividend yield"),
    "gilt_yield": Measure("rate", "Par yield on 15-year conventional gilts"),
    "real_yield": Measure("rate", "Par yield on 15-year index-linked gilts"),
    "cash_return": Measure("rate", "Yearly return on cash at the short end of the nominal curve"),
    "spot_rate": Measure("rate", "Continuously compounded spot rate; the part is the curve and the term"),
}

HEADLINES = {name: measure.headline for name, measure in MEASURES.items() if measure.headline is not None}
