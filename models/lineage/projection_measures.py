"""The measures of the funding study."""

from fundline.models.lineage.measures import MONEY, Measure

PROJECTION_MEASURES: dict[str, Measure] = {
    "paths_projected": Measure("count", "Paths in a funding study; the part says how it was set up"),
    "years_projected": Measure("years", "Its horizon; the part names its basis"),
    "spread_years": Measure("years", "Over which a yearly review spreads a deficit or a surplus"),
    "entrants_age": Measure("years", "Age at which new entrants join"),
    "turnover": Measure("ratio", "The share of the actives who resign each year, beyond those the basis assumes"),
    "chosen_rate": Measure("varies", "The share of salaries that is paid; or, if nobody accrues, the yearly amount"),
    "rate_with_expenses": Measure("ratio", "The standard rate, or a funding method's, with the year's expenses"),
    "deficit_contributions": Measure(MONEY, "The yearly amount that is paid besides that share"),
    "deficit_years": Measure("years", "For which a yearly amount is paid"),
    "deficit_increase": Measure("rate", "Its yearly increase"),
    "funding_rate": Measure("varies", "White's: the level rate that a path needs; the part is a percentile, or mean"),
    "chosen_rate_percentile": Measure("ratio", "The share of paths that need no more; a part names a funding method"),
    "funding_rate_share": Measure("ratio", "The share of paths whose funding rate is in the band that the part names"),
    "projected_funding_level": Measure("ratio", "The part names the policy, the percentile and the date"),
    "projected_contribution_rate": Measure("ratio", "As reviewed each year, by percentile and date"),
    "projected_contributions": Measure(MONEY, "The same as a yearly amount at today's prices"),
    "chance_fully_funded": Measure("ratio", "At a valuation, by policy and date"),
    "chance_of_full_funding": Measure("ratio", "At that valuation or an earlier one, likewise"),
    "chance_fund_runs_out": Measure("ratio", "Within the horizon, with the chosen contributions held"),
    "index_limit": Measure("ratio", "The level below which a solvency index should not fall, by index"),
    "chance_below_limit": Measure("ratio", "At any valuation after today up to a date, by index, policy and date"),
    "surplus_in_a_year": Measure(MONEY, "With the chosen contributions, by percentile"),
    "value_at_risk": Measure(MONEY, "The median of that surplus less its 5th percentile"),
    "funding_level_at_risk": Measure("points", "The same for the funding level"),
    "projected_growth": Measure("rate", "The yearly rate over the horizon; the part names of what, and the percentile"),
    "sampling_error": Measure("points", "The largest standard error of a chance, from the number of paths"),
    "revaluation_error": Measure("rate", "The largest gap found between a projected liability and its value in full"),
}
