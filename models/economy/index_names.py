"""The names of the indices that benefits can follow, and what each is expected to follow in future.

Two of them are made from the orders that the UK government publishes each year:

statutory    rises from each September to the next by that year's headline rate of inflation, as the revaluation orders
             and the GMP increase orders do. Since the latest September, and in future, it follows the CPI.
section_148  rises from each March to the next by the order that takes effect on 6 April, which revalues earnings for
             GMP. In future it follows the general level of salaries.
"""

RPI = "rpi"
CPI = "cpi"
STATUTORY = "statutory"
SECTION_148 = "section_148"

FOLLOWS_CPI = (CPI, STATUTORY)  # a basis expects these to rise by its inflation less its `cpi_gap`
