"""Guesses a fund's asset class from its name. The class sets the fund's return between statements, and its stresses."""

import re

from fundline.models.asset_classes import ANNUITIES, ASSET_CLASSES, LDI

# These funds are in none of the classes, or in several, so the actuary must choose the nearest.
_MIXED = (
    r"diversified|multi ?asset|absolute return|hedge funds?|private|infrastructure|balanced|\b(dgf|mac|avcs?)\b"
    r"|high yield|emerging markets? (debt|bond)|alternative|option|swap|future|forward|overlay"
)
_ABROAD = r"overseas|global|world|international|\bus\b|america|europe|japan|asia|pacific|emerging|ex uk"
# The first pattern that fits wins, so an "index-linked gilt" is not a fixed one.
_CLASS_WORDS = {
    ANNUITIES: r"annuit|buy ?in|insured",
    LDI: r"\bldi\b|liability (driven|hedg|match|aware)|leveraged|matching (core|plus)",
    "cash": r"\bcash\b|liquidity|money market|deposit|overdra|(bank|current) account|current assets",
    "property": r"propert|real estate",
    "corporate_bonds": r"corporate|\bcorp\b|credit|non gilt|buy (and )?maintain",
    "index_linked_gilts": r"(index|inflation) ?link|\blinkers?\b|\b(il|ilgs?)\b",
    "fixed_gilts": r"gilt|(uk )?government bond",
    "overseas_equities": rf"({_ABROAD}).*(equit|shares|stocks)|equit.*({_ABROAD})|msci|s p 500",
    "equities": r"equit|shares|stocks|all share|ftse (100|250|350)",
}


def is_read_as_it_is(name: str) -> bool:
    """Whether the readers know a name as that of a class."""
    code = re.sub(r"[\s-]+", "_", name.lower())
    return any(code in (declared.name, *declared.other_spellings) for declared in ASSET_CLASSES.values())


def class_named(name: str) -> str | None:
    """The class that a fund's name suggests, or None if it suggests none or several."""
    words = _words(name)
    named = [asset_class for asset_class, pattern in _CLASS_WORDS.items() if re.search(pattern, words)]
    kinds = {ASSET_CLASSES[asset_class].kind for asset_class in named}
    if re.search(_MIXED, words) or not named or (len(kinds) > 1 and named[0] not in (LDI, ANNUITIES)):
        return None
    return named[0]


def looks_like_a_holding(name: str) -> bool:
    """Whether some text could be the name of a fund or a class."""
    patterns = (*_CLASS_WORDS.values(), _MIXED, r"\b(fund|bonds?|trust|portfolio|growth)\b|fixed (interest|income)")
    return any(re.search(pattern, _words(name)) for pattern in patterns)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))
