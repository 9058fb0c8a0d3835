"""Guesses which of the market series that valuations use a vendor's words describe."""

import re

from fundline.pipelines.publishers.claims import includes_income
from fundline.pipelines.publishers.labels import Label

# In each table, the first pattern that fits wins.
_YIELDS = {
    "equity_dividend_yield": r"\b(div\w*|dvd)\b|\bdy\b",
    "real_yield": r"\breal\b|index linked|linker",
    "gilt_yield": r"gilt|government|treasury",
}
_STATISTICS = {
    "rpi": r"\brpi\b|retail price",
    "cpi": r"\bcpi\b|consumer price",
    "earnings_index": r"earnings|\bawe\b|wages",
}
_RETURN_INDICES = {
    "property": r"propert|real estate",
    "corporate_bonds": r"corporate|iboxx|non gilt|credit",
    "index_linked_gilts": r"index linked|linker",
    "fixed_gilts": r"gilt",
    "cash": r"\bcash\b|sonia|deposit",
    "overseas_equity": r"world|global|overseas|acwi|eafe|s p 500|\bspx|\bmxwo\b|ex uk",
    "equity": r"equit|all share|ftse|\b(asx|ukx)|shares|stocks",
}


def series_named(heading: str, surroundings: str) -> str | None:
    """Fundline's name for a series, from its heading or else from the title and the names around it."""
    for text in (heading, f"{heading} {surroundings}"):
        words = " ".join(re.findall(r"[^\W_]+", text.lower()))
        is_a_yield = re.search(
            r"yield|\b(yld|dy)\b", heading.lower().replace("_", " ") if is_specific(heading) else words
        )
        if is_a_yield:
            named = _first_named(_YIELDS, words)
        else:
            index = _first_named(_RETURN_INDICES, words)
            named = _first_named(_STATISTICS, words) or (f"{index}_total_return_index" if index else None)
        if named:
            return named
    return None


def is_specific(heading: str) -> bool:
    """Whether a heading says more than "Close" or "Value" does."""
    return not re.fullmatch(r"(?i)\W*(close|last|px.last|value|level|rate|mid|%)?\W*", heading)


def is_beside_the_point(heading: str) -> bool:
    """Whether a column is one of the extras of an export, such as the day's high or its volume."""
    return bool(re.search(r"(?i)(?<![a-z])(open|high|low|vol|volume|change|chg|turnover|p/?e|cap)(?![a-z])", heading))


def kind_of_return(heading: str, surroundings: str) -> str | None:
    """Whether an index is of "total" returns or of "price", by its heading or else by the words around it."""
    for text in (heading, surroundings):
        answers = includes_income(Label(re.sub(r"(?i)tot.return", "total return", text)))
        if answers:
            return answers.pop() if len(answers) == 1 else None
    return None


def _first_named(patterns: dict[str, str], words: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(pattern, words)), None)
