"""Reprints all the money in each of a report's tables on one scale, so that it lines up and can be compared by eye.

A template prints each amount to three significant figures, such as £17.5m beside £12.0k. This step, which follows,
reprints those amounts as £17,519k and £12k. It works on the report's *source*, which is Markdown. Each published number
(a *figure*) is tagged there with its unrounded value and its unit, and `FIGURE_MARKUP` matches the tag.
"""

import re
from math import floor, log10, sqrt
from statistics import median

from fundline.reports.blanks import TABLE
from fundline.reports.figures import FIGURE_MARKUP, HALF_A_PENNY, WHOLE_UNITS, MoneyScale, Sign, is_money, money_text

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
    return TABLE.sub(lambda table: _rescale_table(table[0]), source)


def _rescale_table(table: str) -> str:
    figures = [figure for figure in FIGURE_MARKUP.finditer(table) if _may_be_rescaled(figure)]
    amounts = [float(figure["value"]) for figure in figures]
    scale = _scale_for(amounts)
    pieces = []
    copied_to = 0
    for figure, amount in zip(figures, amounts, strict=True):
        pieces.append(table[copied_to : figure.start("text")])
        pieces.append(_text_on_scale(figure, amount, scale))
        copied_to = figure.end("text")
    pieces.append(table[copied_to:])
    return "".join(pieces)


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


def _text_on_scale(figure: re.Match[str], amount: float, scale: MoneyScale) -> str:
    """The new text for a figure's markup, which is `[text]{attributes}`."""
    sign = Sign.among(figure["classes"])
    if sign is Sign.PLUS_OR_MINUS and scale.suffix and 1 <= abs(amount) < 1000:
        scale = _in_thousands(amount, scale)
    return sign.shown_in(money_text(amount, figure["unit"], scale)).replace("$", r"\$")
