"""The unit and meaning of each number that compares months, such as a year's change in surplus from one cause.

These figures are made with a report, from months that are already published. They are not among a month's own figures,
which must not depend on which other months have been run. A *period* is the last month, quarter or year, or the time
since the formal valuation. The manual's data dictionary is written from these lines, as it is from `measures.py`.
"""

from fundline.models.lineage.measures import MONEY, Measure

COMPARISON_MEASURES = {
    "period_asset_change": Measure(MONEY, "Change in the assets. The part names the period, and any cause"),
    "period_liability_change": Measure(MONEY, "Change in the liability. The part names the period, and any cause"),
    "period_surplus_change": Measure(MONEY, "Change in the surplus. The part names the period, and any cause"),
    "period_funding_level_change": Measure("points", "Change in the funding level over the period that the part names"),
    "grouped_surplus_change": Measure(MONEY, "Change in the surplus. The part names the period and a group of causes"),
    "signed_assets": Measure(MONEY, "The assets in the formal valuation"),
    "signed_liability": Measure(MONEY, "The liability in the formal valuation"),
    "signed_surplus": Measure(MONEY, "The signed assets less the signed liability"),
    "signed_funding_level": Measure("ratio", "The signed assets over the signed liability"),
    "surplus_from_calibration": Measure(MONEY, "The calibrated surplus, less the surplus without calibration"),
    "months_in_breach": Measure("count", "The months in a row, up to this one, in which a trigger has been breached"),
    "implied_inflation": Measure("rate", "The yield on conventional gilts, less that on index-linked gilts"),
    "period_rate_change": Measure("points", "Change in a market rate. The part names the period and the rate"),
    "period_return": Measure("ratio", "The market's return. The part names the period and the asset class"),
}
