"""Reprints all the money in each of a report's tables on one scale, so that it lines up and can be compared by eye.

A template prints each amount to three significant figures, such as £17.5m beside £12.0k. This step, which follows,
reprints those amounts as £17,519k and £12k. It works on the report's *source*, which is Markdown. Each published number
(a *figure*) is tagged there with its unrounded value and its unit, and `FIGURE_MARKUP` matches the tag.
"""

import re
from math import floor, log10, sqrt
from statistics import median

from fundline.reports.figures import FIGURE_MARKUP, HALF_A_PENNY, WHOLE_UNITS, MoneyScale, Sign, is_money, money_text

_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)  # lines of Markdown that start with a bar
_POUNDS_AND_PENCE = MoneyScale(size=1, suffix="", decimals=2)
# The scales, coarsest first. Each comes with the smallest `table_size` (see `_scale_for`) for which it is used.
_SCALES = (
    (5e9, MoneyScale(1e6, "m", decimals=0)),
    (2e7, MoneyScale(1e6, "m", decimals=1)),
    (1e5, MoneyScale(1e3, "k", decimals=0)),
    (100, WHOLE_UNITS),
)
# The median amount must be at least this many units of the last printed digit: £2.0m, if amounts are shown to £0.1m.
_FEWEST_STEPS = 20


def with_tables_rounded(source: str) -> str:
    """A report's source, with the money in each table put on one scale."""
    return _TABLE.sub(lambda table: _rescale_table(table[0]), source)


def _rescale_table(table: str) -> str:
    amounts = [float(figure["value"]) for figure in FIGURE_MARKUP.finditer(table) if _may_be_rescaled(figure)]
    scale = _scale_for(amounts)
    return FIGURE_MARKUP.sub(lambda figure: _rescale_figure(figure, scale), table)


def _may_be_rescaled(figure: re.Match[str]) -> bool:
    """Whether a figure is money that was worked out. An amount that a user set is left as it was stated."""
    return is_money(figure["unit"]) and ".stated" not in figure["classes"]


def _scale_for(amounts: list[float]) -> MoneyScale:
    """The coarsest scale that suits a table's amounts."""
    sizes = [abs(amount) for amount in amounts if abs(amount) >= HALF_A_PENNY]
    if not sizes:
        return WHOLE_UNITS
    typical = median(sizes)
    # The geometric mean of the largest and the median amounts is a compromise, so that a total is not shown to the
    # pound, nor a typical item to one digit.
    table_size = sqrt(max(sizes) * typical)
    for least_size, scale in _SCALES:
        is_fine_enough = typical >= _FEWEST_STEPS * scale.size / 10**scale.decimals
        if is_fine_enough and table_size >= least_size:
            return scale
    return _POUNDS_AND_PENCE


def _in_thousands(amount: float, scale: MoneyScale) -> MoneyScale:
    """The scale for a gain or loss of under a thousand. Among thousands, £459 would be misread, so it is £0.5k."""
    if round(amount / scale.size, scale.decimals):
        return scale
    return MoneyScale(1e3, "k", decimals=3 - floor(log10(abs(amount))))


def _rescale_figure(figure: re.Match[str], scale: MoneyScale) -> str:
    """A figure's markup, `[text]{attributes}`, with its text on the new scale."""
    if not _may_be_rescaled(figure):
        return figure[0]
    amount = float(figure["value"])
    sign = Sign.among(figure["classes"])
    if sign is Sign.PLUS_OR_MINUS and scale.suffix and 1 <= abs(amount) < 1000:
        scale = _in_thousands(amount, scale)
    text = sign.shown_in(money_text(amount, figure["unit"], scale)).replace("$", r"\$")
    after_text = figure.string[figure.end("text") : figure.end()]
    return f"[{text}{after_text}"
