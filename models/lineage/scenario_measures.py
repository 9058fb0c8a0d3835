"""The unit and meaning of each number that back tests, forward tests and scenario models publish.

The tests compare the valuation methods of Head et al. (1999). A back test runs them over past markets, and a forward
test runs them over the paths that a scenario model simulates.

A measure is the name of a kind of published number. Where there are several numbers of one measure, a label called the
part distinguishes them. The manual's data dictionary is written from these lines, as it is from `measures.py`.
"""

from fundline.models.lineage.measures import Measure

SCENARIO_MEASURES: dict[str, Measure] = {
    "statistic": Measure(
        "number", "A statistic of appendix D of Head et al., or its square root. Over many paths it is the median"
    ),
    "statistic_low": Measure("number", "The 2.5th percentile of a statistic over the paths"),
    "statistic_high": Measure("number", "The 97.5th percentile of a statistic over the paths"),
    "published_statistic": Measure("varies", "What Head et al. print for the statistic that the part names"),
    "standardised_level": Measure("ratio", "The market value of a method's fund, over Method 3's liability"),
    "simulated": Measure("count", "The number of paths, or of years in each path"),
    "year_growth": Measure("ratio", "The year's rise in prices or salaries, or return on an asset class"),
    "historical_statistic": Measure("varies", "A statistic of the market's history, or one year's move in a yield"),
    "chance_of_move": Measure("ratio", "The share of a model's paths on which a yield moves as far as it once did"),
    "model_statistic": Measure("varies", "A statistic of a scenario model's returns or yields, over its paths"),
    "model_statistic_low": Measure("varies", "The 2.5th percentile of a model's statistic over the paths"),
    "model_statistic_high": Measure("varies", "The 97.5th percentile of a model's statistic over the paths"),
    "model_parameter": Measure(
        "multiple", "A scenario model's parameter. With `initial` in the part, it is the value before calibration"
    ),
}
