"""Turns a key, such as `post97` or `ldi_headroom`, into the words that a report prints for it.

A name that a user chose, such as that of a basis, a tranche, a trigger or a stress, is only spelt out: `post88_gmp`
becomes "post-1988 GMP". One of Fundline's own keys may have a fuller title, which is found by giving its *kind*. So a
basis that a user has named `smoothed` is never taken for the asset valuation method of that name.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.assets.catalogue import ASSET_METHODS

_ABBREVIATIONS = "aa avc awe cpi cpih db dc frs gmp ias ie01 ldi lpi mva nra ppf pv01 rpi tp tpr uk"
_SPELLINGS = {abbreviation: abbreviation.upper() for abbreviation in _ABBREVIATIONS.split()} | {
    "avcs": "AVCs",
    "s75": "section 75",
    "s143": "section 143",
    "s179": "section 179",
    "ias19": "IAS 19",
    "frs102": "FRS 102",
    "buy in": "buy-in",
    "buyin": "buy-in",
    "buy out": "buy-out",
    "buyout": "buy-out",
    "index linked": "index-linked",
    "self sufficiency": "self-sufficiency",
    "long term": "long-term",
    "wills ripps": "Wills and Ripps",
    "blankley": "Blankley",
    "wilkie": "Wilkie",
    "cairns": "Cairns",
}
_SPELT_DIFFERENTLY = re.compile(rf"\b({'|'.join(_SPELLINGS)})\b")
_BEFORE_OR_AFTER = re.compile(r"\b(pre|post) ?(\d+)", re.IGNORECASE)
# The years in which the law divides UK pensions. Any other number is left as it is, since `pre65` may mean an age.
_YEARS = {"78": "1978", "88": "1988", "90": "1990", "97": "1997", "05": "2005", "09": "2009", "16": "2016"}

# A word that stands alone in a sentence, and so is not in quotes, in a dotted key or in the name of a file.
_LONE_WORD = re.compile(r"""(?<![\w."`/])\w+(?![\w"`/]|\.\w| =)""")
_SERIES = re.compile(r"\w+_(index|spread)|(equity_dividend|gilt|real)_yield|rpi|cpi")
_TRANCHE = re.compile(r"(pre|post)_?\d\d(_gmp)?|gmp")

# The titles of Fundline's own keys, by kind, where the key's own words are not enough.
_TITLES = {
    "status": {"active": "actives", "deferred": "deferreds", "pensioner": "pensioners", "dependant": "dependants"},
    "asset": {name: asset.title[0].lower() + asset.title[1:] for name, asset in ASSET_CLASSES.items()},
    "method": {
        # The methods of setting a basis
        "mva": "market value adjustment",
        "mva_notional": "notional adjustment",
        "asset_based": "asset-based",
        "bond_yields_plus": "bond yields plus a premium",
        "stated": "stated rates",
        "cpi_plus": "CPI plus a margin",
        "expected_return": "prudent expected return",
        # The funding methods
        "attained_age": "attained age normal",
        "entry_age": "entry age normal",
        # The methods of valuing assets
        **{code: method.name for code, method in ASSET_METHODS.items()},
    },
    "index": {"statutory": "statutory index for pensions", "section_148": "index of the section 148 orders"},
    "measure": {
        "surplus": "surplus or deficit",
        "stressed_surplus": "stressed surplus or deficit",
        "calibrated_surplus": "calibrated surplus or deficit",
        "surplus_change": "gain or loss in the month",
        "funding_level_change": "change in the funding level",
        "extract_age": "age of the membership data",
        "statement_age": "age of the asset statement",
        "cover": "cover on winding up",
        "ahead_of_plan": "position against the plan",
        "funding_level_ahead": "funding level against the plan",
        "funding_level_ahead_of_target": "funding level against the target",
        "funding_level_at_target": "funding level at the target's date",
        "contributions_unpaid": "unpaid contributions",
        "ldi_hedge_kept": "share of the LDI's hedge that is kept",
        "interest_hedge_ratio": "hedge ratio for interest rates",
        "inflation_hedge_ratio": "hedge ratio for inflation",
        "discount": "discount rate",
    },
    "setting": {
        "accrual": "accrual rate",
        "spouse_fraction": "spouse's fraction",
        "deferred_spouse_fraction": "deferred member's spouse's fraction",
        "spouse_fraction_before_retirement": "spouse's fraction before retirement",
        "children_until": "age limit for children's pensions",
        "discount": "discount rate",
        "pre_retirement_discount": "discount rate before retirement",
        "pre_retirement_premium": "premium before retirement",
        "pre_retirement_cpi_margin": "CPI margin before retirement",
        "cpi_gap": "gap between RPI and CPI",
        "curve": "uses the yield curve",
        "years_from": "year 1 starts on",
        "actives_leave": "actives are treated as leaving",
        "max_leverage": "highest leverage",
        "min_headroom": "least headroom",
        "sell": "order of sale",
        "hedge_basis": "basis that is hedged",
        "insured": "members insured",
        "recovery": "recovery plan",
        "valuation": "formal valuation",
        "target": "long-term target",
    },
}


@lru_cache(maxsize=4096)
def in_words(key: str, kind: str | None = None) -> str:
    """A key as words for the middle of a sentence. Give the `kind` of one of Fundline's own keys, such as "measure"."""
    if kind and key in _TITLES[kind]:
        return _TITLES[kind][key]
    words = key.replace("_", " ")
    words = _BEFORE_OR_AFTER.sub(_with_year_in_full, words)
    return _SPELT_DIFFERENTLY.sub(lambda word: _SPELLINGS[word[0]], words)


def titled(key: str, kind: str | None = None) -> str:
    """A key as words that start with a capital, for a heading, a label or the start of a sentence."""
    words = in_words(key, kind)
    return words[:1].upper() + words[1:]


def spelt_out(sentence: str, names: Collection[str] = ()) -> str:
    """A finding or a note, with its asset classes, market series and tranches in words, and any of a user's `names`.

    The key of a setting is left as it is, since the reader may have to find it in a file.
    """

    def spell(word: re.Match[str]) -> str:
        key = word[0]
        is_a_name = key in ASSET_CLASSES or key in names or _SERIES.fullmatch(key) or _TRANCHE.fullmatch(key)
        return in_words(key) if is_a_name else key

    return _LONE_WORD.sub(spell, sentence)


def _with_year_in_full(match: re.Match[str]) -> str:
    before_or_after, number = match.groups()
    return f"{before_or_after}-{_YEARS.get(number, number)}"
