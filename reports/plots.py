"""The charts that a template can draw, as `plots.lines(...)`, `plots.bars(...)` and so on.

Every mark on a chart is a published figure. Each function takes first a `description`, which stands for the chart if
it cannot be seen, and returns the chart as part of a report's source. `across` and `up` are the titles of the
horizontal and vertical axes. Firms' own templates call these functions, so their names and arguments must not change.
"""

from fundline.reports.bar_charts import bars, waterfall
from fundline.reports.line_charts import fan, lines
from fundline.reports.scatter_charts import scatter

__all__ = ["bars", "fan", "lines", "scatter", "waterfall"]
