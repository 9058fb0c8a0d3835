"""The unit and meaning of each number that the asset valuation methods and the studies of assets and returns publish.

A measure is the name of a kind of published number. Where there are several numbers of one measure, a label called the
part distinguishes them. The manual's data dictionary is written from these lines, as it is from `measures.py`.

"The history" is the fund's past accounts. The measures from `standard_value` to `payment_deviation` belong to Jackson
and Hamilton's tests of the methods, which `models/assets/comparison.py` describes.
"""

from fundline.models.lineage.measures import MONEY, Measure

ASSET_MEASURES = {
    "asset_value": Measure(
        MONEY, "The value that an asset valuation method puts on the fund. The part is the method's code"
    ),
    "asset_adjustment": Measure(MONEY, "A method's asset value less the market value"),
    "share_of_market": Measure("ratio", "A method's asset value divided by the market value"),
    "method_setting": Measure("varies", "One of a method's parameters"),
    "estimated_account": Measure(MONEY, "An item of the fund's history since its last row; the part names it"),
    "adjustment_account": Measure(MONEY, "What a method adds to book value, or holds back from market value"),
    "unreleased": Measure(MONEY, "Last year's adjustment account, less the gains realised since"),
    "write_up": Measure(
        MONEY, "The year's addition to the adjustment account, which is taken off the next year's contributions"
    ),
    "appreciation": Measure(MONEY, "The year's gains, realised or not"),
    "investment_return": Measure(MONEY, "The year's appreciation plus its income"),
    "interest_gain": Measure(MONEY, "The investment return less the interest required"),
    "market_yield": Measure("rate", "The investment return over the mean market value invested"),
    "mean_yield": Measure("rate", "The mean of the market yields over the history"),
    "mean_return": Measure(MONEY, "The investment return at the mean yield"),
    "excess_yield": Measure("rate", "The yield above that at which the grading starts"),
    "revalued_securities": Measure(MONEY, "The value that a method puts on the holdings that it covers"),
    "securities_at_market": Measure(MONEY, "The market value of the holdings that a method covers"),
    "class_growth": Measure("factor", "What 1 in an asset class has become since the last holdings, with its income"),
    "accumulation": Measure(MONEY, "The opening value and new money, with interest"),
    "government_bonds_value": Measure(MONEY, "Present value of government bonds"),
    "bonds_value": Measure(MONEY, "Present value of bonds other than the government's, or of all bonds"),
    "shares_value": Measure(MONEY, "Present value of shares"),
    "shares_at_market": Measure(MONEY, "The market value of shares"),
    "dividends": Measure(MONEY, "The yearly dividends on shares"),
    "dividend_annuity": Measure("factor", "In White's method, the value of a growing dividend of 1"),
    "sale_discount": Measure(
        "factor", "In White's method, the value of later selling shares that are worth 1 on today's trend"
    ),
    "trend_value": Measure("index", "The share price index on its trend"),
    "trend_growth": Measure("rate", "The yearly growth of the share price index's trend"),
    "trend_adjustment": Measure("ratio", "The share price index's trend value divided by its actual value"),
    "standard_value": Measure(MONEY, "The value on which the history's contributions are taken to have been set"),
    "tested_value": Measure(MONEY, "A method's value, once its own contributions have fed back into the fund"),
    "tested_contributions": Measure(MONEY, "The contributions that a method would have called for"),
    "tested_market_value": Measure(
        MONEY, "The market value, once a method's own contributions have fed back into the fund"
    ),
    "tested_book_value": Measure(
        MONEY, "The book value, once a method's own contributions have fed back into the fund"
    ),
    "tested_income": Measure(MONEY, "The income, once a method's own contributions have fed back into the fund"),
    "extra_bonds": Measure(
        MONEY, "The bonds bought with the difference between a method's contributions and the history's"
    ),
    "extra_income": Measure(MONEY, "The year's interest on the extra bonds"),
    "ratio_deviation": Measure(
        "points",
        "A year's contributions over the previous year's under a method, less the same ratio on the standard value",
    ),
    "mean_absolute_deviation": Measure(
        "points", "The mean size of the ratio deviations or, in the test of frequency, of the payment deviations"
    ),
    "root_mean_square_deviation": Measure(
        "points", "The root mean square of the ratio deviations or, in the test of frequency, of the payment deviations"
    ),
    "penalty_points": Measure("count", "Points for year ends above market value, or under 90%, 85% and 80% of it"),
    "smoothness_rank": Measure("count", "A method's rank by mean absolute deviation"),
    "root_mean_square_rank": Measure("count", "A method's rank by root-mean-square deviation"),
    "fit_rank": Measure("count", "A method's rank by penalty points"),
    "sampled_value": Measure(MONEY, "A plan year's market value, by how often in the year it is taken"),
    "payment_deviation": Measure(
        "ratio", "How far the year's payment is from the payment on twelve monthly market values"
    ),
    "planned_allocation": Measure("ratio", "A class's share of the portfolio in a year"),
    "yearly_return": Measure("rate", "The risk-free, best-estimate or prudent return in a year"),
    "real_return": Measure("rate", "An expected return after inflation, by asset class"),
    "past_real_return": Measure("rate", "The UK's real return over some years to 2015, by asset class"),
}
