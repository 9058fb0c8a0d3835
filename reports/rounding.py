"""Gives all the amounts in a table one scale, so that they line up and can be compared by eye."""

import re
from math import sqrt
from statistics import median

from fundline.reports.figures import FIGURE, MoneyScale, is_money, money

_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
# Each with the size from which it is used.
_SCALES = (
    (5e9, MoneyScale(1e6, "m", 0)),
    (2e7, MoneyScale(1e6, "m", 1)),
    (1e5, MoneyScale(1e3, "k", 0)),
    (100, MoneyScale(1, "", 0)),
)
_SMALLEST = MoneyScale(1, "", 2)


def _is_rounded(figure: re.Match[str]) -> bool:
    return is_money(figure["unit"]) and ".stated" not in figure["classes"]


def _rounded(table: re.Match[str]) -> str:
    sizes = [abs(float(each["value"])) for each in FIGURE.finditer(table[0]) if _is_rounded(each)]
    if not (sizes := [each for each in sizes if each >= 0.005]):
        sizes = [100]
    # Between the largest and the typical: a total is not shown to the pound, nor a typical item to one digit.
    size = sqrt(max(sizes) * median(sizes))
    fine_enough = ((least, scale) for least, scale in _SCALES if median(sizes) >= 20 * scale.size / 10**scale.decimals)
    scale = next((scale for least, scale in fine_enough if size >= least), _SMALLEST)

    def rescaled(figure: re.Match[str]) -> str:
        if not _is_rounded(figure):
            return figure[0]
        text = money(float(figure["value"]), figure["unit"], scale).replace("$", r"\$")
        return f"[{text}{figure[0][figure.end('text') - figure.start() :]}"

    return FIGURE.sub(rescaled, table[0])


def with_tables_rounded(source: str) -> str:
    return _TABLE.sub(_rounded, source)
