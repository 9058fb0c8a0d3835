"""The charts that a template can draw, as `plots.lines(...)`, `plots.bars(...)` and so on.

Every mark on a chart is a published figure: one number, with an id by which it can be traced. Each function takes first
a `description`, which is the text for a reader who cannot see the chart, and returns the chart as part of a report's
Markdown. `across` and `up` are the titles of the horizontal and vertical axes. Firms' own templates call these
functions, so their names and arguments must not change.
"""

from fundline.reports.bar_charts import bars, waterfall
from fundline.reports.line_charts import fan, lines
from fundline.reports.scatter_charts import scatter

__all__ = ["bars", "fan", "lines", "scatter", "waterfall"]
