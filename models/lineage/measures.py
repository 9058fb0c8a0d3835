"""Every measure that a figure can be, with its unit and meaning."""

from typing import NamedTuple

MONEY = "currency"  # a figure's unit is then the scheme's currency code


class Measure(NamedTuple):
    unit: str
    meaning: str


MEASURES = {
    "assets": Measure(MONEY, "With no basis, market value, by asset class; on a basis, the value it counts"),
    "liability": Measure(MONEY, "Projected unit value of past service, by status at the extract's date"),
    "surplus": Measure(MONEY, "Assets less liability; a deficit is negative"),
    "funding_level": Measure("ratio", "Assets over liability; 1.0 is fully funded"),
    "standard_contribution_rate": Measure("ratio", "Accrual cost over salary value; absent if nobody accrues"),
    "accrual_cost": Measure(MONEY, "Value of the next year's accrual"),
    "salary_value": Measure(MONEY, "Value of the next year's salaries"),
    "long_term_liability": Measure(MONEY, "Liability before the MVA of Methods 1 and 1a, by status"),
    "long_term_accrual_cost": Measure(MONEY, "Accrual cost before that MVA"),
    "long_term_vested_benefits": Measure(MONEY, "Actives' vested benefits before that MVA"),
    "vested_benefits": Measure(MONEY, "Value of every pension with actives leaving now; part `active` is theirs"),
    "vested_benefits_index": Measure("ratio", "Market value of assets over vested benefits"),
    "accrued_benefits_index": Measure("ratio", "Market value of assets over the liability"),
    "cash_flow": Measure(MONEY, "Expected past-service benefits in the year from now that the part numbers"),
    "discount": Measure("rate", "Discount rate"),
    "inflation": Measure("rate", "Assumed price inflation"),
    "salary_growth": Measure("rate", "Assumed salary growth"),
    "real_salary_growth": Measure("rate", "Margin of salary growth over forward inflation, on a curve"),
    "premium": Measure("rate", "Addition to gilt yields under Method 4"),
    "mva": Measure("factor", "Market value adjustment, by asset class"),
    "implied_return": Measure("rate", "Return implied by market prices under Method 2, by asset class"),
    "real_dividend_growth": Measure("rate", "Real dividend growth implicit in the long-term assumptions"),
    "assumption": Measure("varies", "A number in scheme.toml; the part is its key"),
    "members": Measure("count", "Members in the extract, by status"),
    "average_age": Measure("years", "Mean age at the extract's date, by status"),
    "pensions": Measure(MONEY, "Yearly pensions, accrued or in payment, at the extract's date, by status"),
    "payroll": Measure(MONEY, "Actives' yearly salaries at the extract's date"),
    "extract_age": Measure("months", "Time since the extract"),
    "statement_age": Measure("months", "Time since the asset statement"),
    "prices_since_extract": Measure("ratio", "Rise in the RPI since the extract"),
    "salaries_since_extract": Measure("ratio", "Rise in salaries since the extract"),
    "allocation": Measure("ratio", "Share of the fund, by asset class"),
    "fund_return": Measure("ratio", "The fund's return in the month, or since a statement within it"),
    "salaries_paid": Measure(MONEY, "Salaries in that period"),
    "contributions": Measure(MONEY, "Contributions in that period"),
    "benefits_paid": Measure(MONEY, "Benefits in that period"),
    "expenses": Measure(MONEY, "Expenses in that period"),
    "class_return": Measure("ratio", "The market's return in the month, by asset class"),
    "real_gilt_return": Measure("ratio", "The month's return on index-linked gilts before inflation"),
    "provisional_rpi": Measure("index", "The RPI for a month whose index is not yet published"),
    "dividend_yield": Measure("rate", "Equity dividend yield"),
    "gilt_yield": Measure("rate", "Par yield on 15-year conventional gilts"),
    "real_yield": Measure("rate", "Par yield on 15-year index-linked gilts"),
    "cash_return": Measure("rate", "Yearly return on cash at the short end of the nominal curve"),
    "spot_rate": Measure("rate", "Continuously compounded spot rate; the part is the curve and the term"),
}
