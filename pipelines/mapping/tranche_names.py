"""Compares the words that name a tranche, so that "Pen Pre 6/4/1997" is seen to be the scheme's `pre97`."""

import re
from collections.abc import Sequence

from fundline.pipelines.mapping.member_columns import OUT_OF_DATE
from fundline.pipelines.readers.unit_words import without_units

# These words say what kind of amount a column holds, or whose it is, and not which tranche it is in.
_NOT_OF_A_TRANCHE = re.compile(
    r"\b(pensions?|pens?|pn|(cur|curr|ann|def|tot|acc)pens?|annuity|benefits?|amounts?|amt|tranche|element|gross|total|tot|"
    r"current|curr?|revalued|reval|accrued|accd|actives?|deferreds?|def|preserved|pensioners?|payment|payable|pay|pip|"
    r"members?|scheme|own|ann|date|extract|valuation|today|now|service|in|of|the|at|as|to|from|and|s|column|"
    r"spouses?|widows?|depend[ae]nts?|april|apr|leaving|exit|retirement|ing|ement|rate)\b"
)
_AT_A_DATE = re.compile(
    r"(?i)(\bat|@)\s*(\d{4}-\d\d-\d\d|(\d\d?(st|nd|rd|th)?[/. -])?"
    r"(\d\d?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)[/. -]\d{2,4})\b"
)
_SYNONYMS = {"before": "pre", "after": "post", "pst": "post", "since": "post", "xs": "excess", "exc": "excess"}
_LESSER_WORDS = {"excess"}  # "Pre 97 excess" is the tranche pre97, where the GMP has a column of its own


def tranche_words(text: str) -> tuple[str, ...]:
    """The words of a heading or a code that name a tranche: "Pension post 5/4/1997 (£ pa)" gives ("post", "97")."""
    text = re.sub(r"(?i)\bas (at|of) .*$", " ", without_units(text))
    text = _AT_A_DATE.sub(" ", text)
    text = re.sub(r"\b\d\d?[/.]\d\d?[/.](?=\d\d)|(?i:\b\d\d? apr\w*)", " ", text)  # the day and month of a date
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))
    words = _NOT_OF_A_TRANCHE.sub(" ", re.sub(OUT_OF_DATE, " ", words.replace("non gmp", "excess")))
    return tuple(_SYNONYMS.get(word, re.sub(r"^(19|20)(?=\d\d$)", "", word)) for word in words.split())


def proposed_name(words: Sequence[str]) -> str:
    """A name for a tranche, such as "post88_gmp". A pension with no such words is "main"."""
    name = re.sub(r"(?<=[a-z])_(?=\d)", "", "_".join(words))
    return re.sub(r"[^a-z0-9_]", "", name) or "main"


def matching_tranche(words: Sequence[str], tranches: Sequence[str]) -> tuple[str | None, bool]:
    """The tranche that some words name, or None, and whether they name it exactly."""
    given = set(words)
    given_alone = words if len(words) == 1 else ()
    own_words = {name: set(tranche_words(name)) or {name} for name in tranches}
    exact = [name for name in tranches if own_words[name] == given or name in (proposed_name(words), *given_alone)]
    if len(exact) == 1:
        return exact[0], True
    # GMP has its own increases, so words that speak of it fit only a tranche that does, and the other way about.
    alike = [name for name in tranches if ("gmp" in own_words[name]) == ("gmp" in given)]
    given -= _LESSER_WORDS
    near = [name for name in alike if given and (own_words[name] - _LESSER_WORDS == given)]
    near = near or [name for name in alike if given and (own_words[name] < given or given < own_words[name])]
    return (near[0] if len(near) == 1 else None), False
