"""The measures of back tests, forward tests and scenario models."""

from fundline.models.lineage.measures import Measure

SCENARIO_MEASURES: dict[str, Measure] = {
    "statistic": Measure("number", "One of appendix D of Head et al., or its root; of many paths, the median"),
    "statistic_low": Measure("number", "Its 2.5th percentile over the paths"),
    "statistic_high": Measure("number", "Its 97.5th percentile"),
    "published_statistic": Measure("varies", "What Head et al. print for the statistic that the part names"),
    "standardised_level": Measure("ratio", "The market value of a method's fund, over Method 3's liability"),
    "simulated": Measure("count", "Paths, or years in each"),
    "year_growth": Measure("ratio", "The year's rise in prices or salaries, or return on an asset class"),
    "model_statistic": Measure("varies", "A mean, deviation or correlation of real returns, averaged over paths"),
    "model_statistic_low": Measure("varies", "Its 2.5th percentile over the paths"),
    "model_statistic_high": Measure("varies", "Its 97.5th percentile"),
    "model_parameter": Measure("multiple", "A scenario model's parameter; with `initial`, before calibration"),
}
