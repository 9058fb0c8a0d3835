"""The unit and meaning of each number that the funding study publishes.

The study projects a scheme along many simulated paths of the economy. It does so under two policies: the chosen
contributions are either "held" whatever happens, or "reviewed" at each yearly valuation.

A measure is the name of a kind of published number. Where there are several numbers of one measure, a label called the
part distinguishes them. The manual's data dictionary is written from these lines, as it is from `measures.py`.
"""

from fundline.models.lineage.measures import MONEY, Measure

PROJECTION_MEASURES: dict[str, Measure] = {
    "paths_projected": Measure(
        "count", "The number of paths in a funding study. The part says how the study was set up"
    ),
    "years_projected": Measure("years", "The horizon of a funding study. The part names its basis"),
    "spread_years": Measure("years", "The years over which a yearly review spreads a deficit or a surplus"),
    "entrants_age": Measure("years", "Age at which new entrants join"),
    "turnover": Measure("ratio", "The share of the actives who resign each year, beyond those the basis assumes"),
    "chosen_rate": Measure("varies", "The share of salaries that is paid; or, if nobody accrues, the yearly amount"),
    "rate_with_expenses": Measure("ratio", "The standard rate, or a funding method's, with the year's expenses"),
    "deficit_contributions": Measure(MONEY, "The yearly amount that is paid on top of the chosen share of salaries"),
    "deficit_years": Measure("years", "The years for which the deficit contributions are paid"),
    "scheduled_rate": Measure("ratio", "The rate on salaries in the schedule of contributions, as the study starts"),
    "scheduled_amount": Measure(MONEY, "The mean of the fixed amounts that the schedule makes due in each year"),
    "deficit_increase": Measure("rate", "The yearly increase in the deficit contributions"),
    "funding_rate": Measure(
        "varies", "White's funding rate: the level rate that a path needs. The part is a percentile, or mean"
    ),
    "chosen_rate_percentile": Measure(
        "ratio",
        "The share of paths that need no more than the chosen rate, or the rate of the funding method that the part"
        " names",
    ),
    "funding_rate_share": Measure("ratio", "The share of paths whose funding rate is in the band that the part names"),
    "projected_funding_level": Measure(
        "ratio", "A future funding level. The part names the policy, the percentile and the date"
    ),
    "projected_contribution_rate": Measure(
        "ratio", "A future contribution rate as reviewed each year, by percentile and date"
    ),
    "projected_contributions": Measure(
        MONEY, "Future contributions as reviewed each year, as a yearly amount at today's prices"
    ),
    "chance_fully_funded": Measure("ratio", "The chance of being fully funded at a valuation, by policy and date"),
    "chance_of_full_funding": Measure(
        "ratio", "The chance of having been fully funded at a valuation or any earlier one, by policy and date"
    ),
    "chance_fund_runs_out": Measure(
        "ratio", "The chance that the fund runs out within the horizon, with the chosen contributions held"
    ),
    "index_limit": Measure("ratio", "The level below which a solvency index should not fall, by index"),
    "chance_below_limit": Measure(
        "ratio",
        "The chance that an index is below its limit at any valuation after today up to a date, by index, policy "
        "and date",
    ),
    "surplus_in_a_year": Measure(MONEY, "The surplus in a year's time with the chosen contributions, by percentile"),
    "value_at_risk": Measure(MONEY, "The median of the surplus in a year's time, less its 5th percentile"),
    "funding_level_at_risk": Measure(
        "points", "The median of the funding level in a year's time, less its 5th percentile"
    ),
    "projected_growth": Measure(
        "rate", "A yearly rate of growth over the horizon. The part names what grows, and the percentile"
    ),
    "sampling_error": Measure("points", "The largest standard error of a chance, from the number of paths"),
    "revaluation_error": Measure("rate", "The largest gap found between a projected liability and its value in full"),
}
