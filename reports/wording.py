"""Words for a figure's sign, so that a report says "fell by 0.4 points" or "a deficit of £3m" and needs no minus.

Templates use these functions as filters, as in `{{ scheme.move | rose_or_fell }}`. Only the printed text loses its
sign. The figure keeps its id and its signed value, so it is traced like any other.
"""

from collections.abc import Iterable
from datetime import datetime

from markupsafe import Markup

from fundline.reports.figures import Figures, PublishedFigure, Sign
from fundline.reports.text import markdown_text
from fundline.reports.titles import in_words, spelt_out, titled

Surpluses = Iterable[PublishedFigure | None]  # a row or a column of a table, in which None is an empty cell

_LEAST_SHARE_UNPAID = 0.01  # of the contributions due, where those are themselves an estimate


def size(figure: PublishedFigure) -> Markup:
    """A figure without its sign, for use beside words that give the sign."""
    return figure.markup(Sign.NONE)


def signed(figure: PublishedFigure | None) -> Markup | None:
    """A change as a table prints it, with a plus before a rise and a minus before a fall."""
    return figure.markup(Sign.PLUS_OR_MINUS) if figure else None


def by_sign(figure: PublishedFigure, positive: str, negative: str, nil: str) -> Markup:
    """The size of a figure after the words for its sign, as in `by_sign(gap, "ahead by", "behind by", "level")`.

    A figure that would be printed as nil gives the words `nil` alone.
    """
    if figure.is_nil:
        return markdown_text(nil)
    words = positive if figure.value > 0 else negative
    return markdown_text(words) + " " + size(figure)


def rose_or_fell(change: PublishedFigure) -> Markup:
    """A change as a verb: "rose by 0.4 points", "fell by 0.4 points" or "was unchanged"."""
    return by_sign(change, "rose by", "fell by", "was unchanged")


def up_or_down(change: PublishedFigure) -> Markup:
    """A change in brief: "up 0.4 points", "down 0.4 points" or "unchanged"."""
    return by_sign(change, "up", "down", "unchanged")


def surplus_or_deficit(surplus: PublishedFigure) -> Markup:
    """Assets less liability, by its name: "a surplus of £3m" or "a deficit of £3m"."""
    return by_sign(surplus, "a surplus of", "a deficit of", "no surplus or deficit")


def surplus_heading(surpluses: PublishedFigure | Surpluses) -> str:
    """The heading for one figure of assets less liability, or for a table's row or column of them."""
    if isinstance(surpluses, PublishedFigure):
        surpluses = [surpluses]
    are_deficits = {surplus.value < 0 for surplus in surpluses if surplus and not surplus.is_nil}
    if are_deficits == {True, False}:
        return "Surplus or (deficit)"
    return "Deficit" if True in are_deficits else "Surplus"


def surplus_cell(surplus: PublishedFigure | None, among: Surpluses) -> Markup | None:
    """One of the figures that `surplus_heading(among)` heads. A deficit is in brackets if it is among surpluses."""
    if surplus is None:
        return None
    return surplus.markup(Sign.NONE if surplus_heading(among) == "Deficit" else Sign.BRACKETS)


def sign_words(measure: str, test: str) -> tuple[str, str]:
    """The words to put before a positive and a negative reading of a trigger. They are empty if a level needs none.

    The reading of the test "fall" is itself a fall, so it is negative when the measure rises.
    """
    is_surplus = measure.endswith("surplus")
    is_lead = "ahead" in measure
    if test in ("fall", "rise"):
        rise, fall = ("better by", "worse by") if is_surplus or is_lead else ("up by", "down by")
        return (rise, fall) if test == "rise" else (fall, rise)
    if is_surplus:
        return "a surplus of", "a deficit of"
    if is_lead:
        return "ahead by", "behind by"
    if measure.endswith("_change"):
        return ("a gain of", "a loss of") if measure.startswith("surplus") else ("up by", "down by")
    return "", ""


def has_unpaid_contributions(figures: Figures) -> bool:
    """Whether a report should say that contributions are unpaid: by more than the error of any estimate."""
    unpaid = figures.get("contributions_unpaid")
    if unpaid is None or unpaid.is_nil:
        return False
    due = figures("contributions_due")
    allowance = _LEAST_SHARE_UNPAID * due.value if due.estimate else 0
    return unpaid.value > allowance


def schedule_end(settings: Iterable[tuple[str, str | None]]) -> str | None:
    """The last month in which the schedule of contributions has a fixed amount, as in "December 2028".

    `settings` are those of a month's description: each is a dotted key, with its value in words.
    """
    in_schedule = {key: words for key, words in settings if key.startswith("funding.schedule.")}
    last_days = []
    for key, words in in_schedule.items():
        line, _, name = key.rpartition(".")
        if words and name in ("on", "ends") and f"{line}.rate" not in in_schedule:
            last_days.append(datetime.strptime(words, "%d %B %Y"))
    return f"{max(last_days):%B %Y}" if last_days else None


def on_one_line(markdown: Markup) -> Markup:
    """What a macro has written over several lines, as one line for a table's cell or an item of a list."""
    return Markup(" ").join(line.strip() for line in markdown.splitlines() if line.strip())


WORDING_FILTERS = {
    "size": size,
    "signed": signed,
    "by_sign": by_sign,
    "rose_or_fell": rose_or_fell,
    "up_or_down": up_or_down,
    "surplus_or_deficit": surplus_or_deficit,
    "surplus_heading": surplus_heading,
    "surplus_cell": surplus_cell,
    "sign_words": sign_words,
    "has_unpaid_contributions": has_unpaid_contributions,
    "schedule_end": schedule_end,
    "on_one_line": on_one_line,
    "in_words": in_words,
    "titled": titled,
    "spelt_out": spelt_out,
}
