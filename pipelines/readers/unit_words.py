"""The words in which files state their units, such as "per month", "£'000", "in euros" or "per 100,000".

A heading is short and is about its own column, so any such word in it counts. A title or a note is prose, in which the
same words often state nothing: "Monthly membership extract" does not say that the amounts are monthly. So a clause of
prose is *certain* only if it holds little but units and the names of amounts. Any other mention is a *hint*, which must
never be acted on without other evidence.
"""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal


@dataclass(frozen=True)
class Units:
    """What a heading, or one clause of prose, says of some amounts. Each part is None if nothing is said of it."""

    period: str | None = None  # "year", "half_year", "quarter", "month", "four_weeks", "fortnight" or "week"
    scale: float | None = None  # what to multiply by: 1,000 for "£000", and 0.01 for pence
    currency: str | None = None  # a code such as "EUR", or "$" for dollars of no stated country
    rate_per: int | None = None  # what to divide a rate by: 100 for "%", and 1,000 for "per thousand"
    returns: Literal["price", "total"] | None = None  # whether an index leaves out income, or includes it
    subjects: frozenset[str] = frozenset()  # the amounts named, such as "pension"; empty if it speaks of all
    statuses: frozenset[str] = frozenset()  # the members named, such as "deferred"; empty if it speaks of all
    is_certain: bool = True  # false for a hint, and for words that contradict each other
    words: str = ""  # the text that says so

    def __bool__(self) -> bool:
        return any((self.period, self.scale, self.currency, self.rate_per, self.returns))


def _word(pattern: str) -> str:
    """A pattern that matches only where no letter touches it. Unlike with \\b, an underscore or a digit may."""
    return rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])"


def _period(nouns: str, others: str) -> str:
    """The pattern for a period, as in "per month", "/month" or "(month)", or in any of the `others`."""
    after_per = _word(rf"(?:per|a|each|every)[ _-]?(?:calendar )?(?:{nouns})")
    return rf"{_word(others)}|{after_per}|/ ?{_word(nouns)}|(?<=\()(?:{nouns})(?=\))"


_CODES = "GBP|EUR|USD|AUD|CAD|NZD|CHF|JPY|SEK|NOK|DKK|ZAR|HKD|SGD|CNY|INR|PLN|CZK|HUF|BRL|MXN|KRW|AED|ILS|ISK"
_DOLLARS = {"USD": "US", "AUD": "AU?|Australian", "CAD": "CA?|Canadian", "NZD": "NZ|New Zealand"}
_DOLLARS |= {"HKD": "HK|Hong Kong", "SGD": "SG?|Singapore"}
_MONEY = rf"(?:[£$€¥]|{_CODES})"
# A name that is also an ordinary word counts only where nothing follows it, so "Euro Foods" names no currency.
_LAST = r"(?! ?(?!per\b|p\.?[amw]\b|a\b|thousand|million|billion|unless|and\b|at\b|as\b|equiv)[^\W\d_]|-)"


def _scale(letters: str, words: str, others: str) -> str:
    """The pattern for a scale, as in "£m", "(m)" or "millions". In "£5m" and "5 million" it is part of an amount."""
    after_money = rf"(?:(?<=[£$€¥])|(?<=[£$€¥] )|(?<={_CODES})|(?<=(?:{_CODES})[ _]))'?(?:{letters})'?s?(?![^\W_])"
    return rf"{after_money}|(?<=[(\[])(?:{letters})(?=[)\]])|(?<!\d)(?<!\d ){_word(words)}|{others}"


_ZEROS = r"(?<![\d.,])(?<!\d )(?<!\d')'?{}(?:'?s)?(?![^\W_]|[.,]\d)"  # "000s", but not the end of "25,000"
# Each entry is a part of `Units`, a value for it, and a pattern. An earlier entry takes its words from later ones.
_VOCABULARY: list[tuple[str, Any, str]] = [
    ("rate_per", 1_000_000, _word(r"per[ _](?:million|1[, ]?000[, ]?000)")),
    ("rate_per", 100_000, _word(r"(?:per|x)[ _]?(?:100[, ]?000|100k|(?:one )?hundred thousand)")),
    ("rate_per", 10_000, _word(r"(?:per|x)[ _]?(?:10[, ]?000|ten thousand)|basis points?|bps?")),
    ("rate_per", 1000, r"‰|\b1,?000 ?\*? ?(?=q)|" + _word(r"per[ _]?(?:1[, ]?000|'?000|thousand|mille?)")),
    ("rate_per", 100, "%|" + _word(r"per[ _]?cent(?:ages?)?|pct|per[ _](?:100|hundred)")),
    ("returns", "total", _word(r"(?:total|net|gross)[ _]returns?|accumulation|(?-i:[NG]?TRI?|RI)")),
    ("returns", "price", _word(r"(?:price|capital)[ _](?:returns?|only|index|level)|ex[ -]dividends?|(?-i:PR|PI)")),
    ("period", "four_weeks", _period("(?:4|four)[ _-]?w(?:ee)?ks", "(?:4|four)[ _-]?w(?:ee)?kly|lunar(?: monthly)?")),
    ("period", "fortnight", _period("fortnight|(?:2|two) weeks", r"fortnightly|(?:bi|2|two)[ _-]?weekly|p[./]f\.?")),
    (
        "period",
        "half_year",
        _period("half[ -]year", "(?:half|semi)[ _-]?(?:yearly|annual(?:ly)?)|(?:6|six)[ -]monthly"),
    ),
    ("period", "quarter", _period("quarter|qtr", r"quarterly|qtrly|(?:3|three)[ -]monthly|p[./]?q\.?")),
    ("period", "month", _period("month|mth|mnth|mo", r"monthly|mo?n?thly|mth|p\.?c\.?m\.?|p[./]? ?m\.?")),
    ("period", "month", _word(r"for (?:the |one )?month|(?<!\d[ -])month(?= pension| amount)") + r"|(?<=[£$€])/m\b"),
    (
        "period",
        "month",
        _word(r"(?:1/12(?:th)?|(?:one.)?twelfth) of (?:the )?(?:annual|yearly)|multiply(?= .{0,20}by 12)"),
    ),
    ("period", "week", _period("week|wk", r"weekly|wkly|p[./]?w\.?")),
    ("period", "year", _period("year|yr|annum", r"annual(?:ly|i[sz]ed)?|yearly|p[./]?a\.?")),
    ("scale", 1.0, _word(r"(?<=pounds )and pence|(?<=dollars )and cents|whole(?= (?:pounds|dollars|euros|units))")),
    ("scale", 0.01, _word("pence|pennies|cents|GBX|(?-i:GBp)") + r"|(?<=\()p(?=\))"),
    ("scale", 1e9, _scale("bn?|bil|bln", "billions?", _word("bn"))),
    ("scale", 1e6, _scale("m[nm]?|mil|mln|mio", "millions?", _ZEROS.format("000[,' ]?000") + f"|{_word('mn|mio')}")),
    (
        "scale",
        1e3,
        _scale(r"k|,?000|1,?000(?='?s|\))", "thousands?|thous|thsd", _ZEROS.format("000") + r"|(?<![\w,])1,?000'?s\b"),
    ),
    ("scale", 1e3, r"(?:\bx ?|(?<=units of )|(?<=units of [£$€]))1,?000(?![\d,])|(?<=[a-z][ _])k$"),
    *(
        ("currency", code, _word(rf"(?:{land}) ?dollars?") + rf"|(?<!\w)(?:{land})\$")
        for code, land in _DOLLARS.items()
    ),
    ("currency", "GBP", "£|" + _word(rf"(?:british )?pounds?(?: sterling)?{_LAST}|sterling{_LAST}|stg")),
    ("currency", "EUR", "€|" + _word(rf"euros|euro{_LAST}")),
    ("currency", "JPY", "¥|" + _word("yen")),
    ("currency", "CHF", _word("swiss francs?")),
    ("currency", "$", r"\$|" + _word(rf"dollars|dollar{_LAST}")),
    *(("currency", code, _word(code)) for code in _CODES.split("|")),
]
_PATTERNS = [(part, value, re.compile(pattern, re.IGNORECASE)) for part, value, pattern in _VOCABULARY]

_SUBJECTS = {
    "pension": r"pensions?(?! (?:scheme|fund|plan|trust))|annuit(?:y|ies)|gmps?",
    "salary": r"salar(?:y|ies)|pay|earnings|wages?|remuneration",
    "benefit": r"benefits?",
    "contribution": r"contributions?",
    "expense": r"expenses?|fees",
    "transfer": r"transfers?(?: values?)?|cetvs?",
    "asset": r"assets?|(?:market|fund|bid|fair) values?|holdings?|investments?|portfolio",
    "liability": r"liabilit(?:y|ies)",
    "cash flow": r"cash ?flows?",
    "other": r"lump sums?|avcs?|prices?|costs?|tax|income",  # amounts that Fundline does not read
}
_STATUSES = {
    "active": r"actives?",
    "deferred": r"deferreds?|preserved",
    "pensioner": r"pensioners?|in payment|retired|retirees?",
    "dependant": r"depend[ae]nts?|in payment|widow(?:er)?s?",
}
# The words that a plain statement of units may hold, beside the units, the subjects and the statuses.
_PLAIN_WORDS = re.compile(
    _word(
        r"(?:in|on) (?:this|the) (?:file|sheet|tab|table|extract|report|statement|workbook|schedule)|"
        "all|the|these|this|an?|are|is|be|been|ha(?:ve|s)|in|of|for|on|as|at|to|and|s|nb|notes?|please|that|here|below|"
        "above|amounts?|values?|figures?|numbers|sums|totals?|rates?|units?|terms|basis|money|monetary|"
        "shown|stated|given|quoted|expressed|reported|presented|listed|provided|supplied|recorded|converted|translated|"
        "gross|net|current|pensionable|members?|instalments?|equivalents?|currency|ccy|base|reporting|period|scale|"
        "columns?|except where|unless|otherwise|indicated|noted|specified|before|only|throughout"
    )
    + r"|[\W\d_]",
    re.IGNORECASE,
)
# These mention a unit without stating it.
_HOW_OFTEN = r"(?<!those )(?<!amount )(?<!amounts )"  # "the amounts paid monthly" is a hint
_HOW_OFTEN += r"(?:paid|payable|reviewed|increased?|revalued|updated|valued|priced|issued|run|sent) (?:\w+ )??"
_HOW_OFTEN_DONE = re.compile(rf"(?i)\b{_HOW_OFTEN}(?:(?:4|four|half)[ -]?)?(?:\w+ly|(?:once an?|each|every) \w+)\b")
_NOT_UNITS = re.compile(
    r"(?i)\b(?:not|rather than|instead of|from|formerly|previously) (?:in |per )?[\w£$€']+"  # "not monthly"
    r"|\d[:.]\d\d ?p\.?m\b\.?|\b\d\d? ?pm\b"  # a time of day
    r"|\bannual allowance\b"
)
_AN_AMOUNT = re.compile(  # "£50 a month" or "3% p.a.", which say nothing of the table's own amounts
    rf"(?i)(?:{_MONEY} ?(?!0|1,?000'?s|(?<=units of .)1)\d[\d,.]*(?: ?(?:k|m|bn)\b)?"
    rf"|\d[\d.]* ?%|\d\.\d+ ?{_MONEY}|\b1 ?{_MONEY})"
    r"(?: ?(?:per \w+|an? \w+|p\.?[amw]\b\.?))?"
)
_EXCEPTION = re.compile(
    r"(?i)\b(?:except|other than|apart from|some|most|where|if|nearest|may|either|was|were|previous|prior)\b"
)
_SENTENCE_END = re.compile(
    r"[;|\n]|(?i:(?<=scheme)|(?<=plan)|(?<=fund)):|(?<!\b[a-zA-Z])\.\s+|(?<=p\.[amw]\.)\s+(?=[A-Z])|\s[-\u2013\u2014]\s"
)
_CLAUSE_END = re.compile(r"(?i),\s|\s(?:and(?! pence| cents)|but|while|whereas|&)\s")
_SAYS_AMOUNTS = re.compile(r"(?i)amount|figure|values|per |\bp\.?c?[amw]\b|[£$€]")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_IN_A_CURRENCY = re.compile(
    r"(?i)\b(?:valu\w+|statement|report|summary|extract|amounts|figures)\b[^,]*(?<!paid )(?<!held )\bin \S+( \S+)?$"
)


@lru_cache(maxsize=4096)
def units_of_heading(heading: str) -> Units:
    """What a heading, a band above it or a row of units beneath it says: "Pension (£ pm)" is monthly and in pounds.

    "Annual pension (paid monthly)" is yearly. "Pension (paid monthly)" is only a hint of monthly amounts.
    """
    text = _NOT_UNITS.sub(" ", _spaced(heading))
    units, rest = _find(_HOW_OFTEN_DONE.sub(" ", text))
    if not units.period and (how_often := _find(text)[0].period):
        units = replace(units, period=how_often, is_certain=False)
    return _with_subjects(replace(units, words=heading.strip()), rest)


@lru_cache(maxsize=4096)
def without_units(heading: str) -> str:
    """A heading less its units: "Monthly Pension (£)" gives "Pension". One that states none is given back as it is."""
    units, rest = _find(_HOW_OFTEN_DONE.sub(" ", _spaced(heading)))
    if not units and not _HOW_OFTEN_DONE.search(heading):
        return heading.strip()
    rest = re.sub(r"(?i)[(\[](?:\W|\b(?:in|of|s)\b)*[)\]]|\b(?:in|of)\b(?=(?:\W|\b(?:in|of)\b)*$)", " ", rest)
    return " ".join(rest.split()).strip(" _-,:/'.")


def is_only_units(text: str) -> bool:
    """Whether a cell holds units and nothing else, as do "£'000", "(per month)" and "% p.a."."""
    return (
        bool(text.strip())
        and not any(character.isalnum() for character in without_units(text))
        and bool(_find(text)[0])
    )


@lru_cache(maxsize=1024)
def units_in_prose(text: str) -> tuple[Units, ...]:
    """What a title, a note or a name says, clause by clause. Check `is_certain` before acting on any of it.

    "Salaries are annual, and pensions are monthly" gives two results, each with its own subject.
    """
    found = []
    for sentence in _SENTENCE_END.split(_spaced(text).replace("_", " ")):
        stated = _AN_AMOUNT.sub(" amount of money ", _NOT_UNITS.sub(" ", _HOW_OFTEN_DONE.sub(" ", sentence)))
        has_exception = bool(_EXCEPTION.search(re.sub(r"(?i)except where (?:otherwise )?\w+", "", stated)))
        for units in _units_of_sentence(stated):
            if has_exception:  # the members whom it names may be just those of whom it is not true
                units = replace(units, is_certain=False, statuses=frozenset())
            found.append(replace(units, words=sentence.strip()))
    return tuple(found)


def is_currency(stated: str, code: str) -> bool:
    """Whether a currency that a file states may be the one with this code. A bare "$" may be any country's dollar."""
    return stated == code or (stated == "$" and code in _DOLLARS)


def _units_of_sentence(sentence: str) -> list[Units]:
    """The units in each clause. A clause that names no amounts speaks of those named before it."""
    found: list[Units] = []
    waiting = Units()  # the "Salaries" of "Salaries and pensions are monthly", until its units come
    for clause in _CLAUSE_END.split(sentence):
        for units in _units_of_clause(clause, follows_subject=bool(waiting.subjects)):
            units = replace(
                units, subjects=units.subjects | waiting.subjects, statuses=units.statuses | waiting.statuses
            )
            waiting = Units() if units or not units.is_certain else units
            if units and found and not units.subjects:
                units = replace(units, subjects=found[-1].subjects, statuses=units.statuses or found[-1].statuses)
            if units:
                found.append(units)
    if found and (waiting.subjects or waiting.statuses):  # the "salaries" of "Monthly pensions and salaries"
        found.append(replace(found[-1], subjects=waiting.subjects or found[-1].subjects, statuses=waiting.statuses))
    return found


def _units_of_clause(clause: str, *, follows_subject: bool) -> list[Units]:
    """One result for a plain clause. In any other, what is certain is parted from what is only a hint."""
    units, rest = _find(clause)
    units = _with_subjects(units, rest)
    if _is_plain(rest):
        # A bare "Monthly" or "Quarterly valuation" says how often the file is sent, as likely as not.
        is_of_amounts = units.subjects or follows_subject or _SAYS_AMOUNTS.search(clause)
        return [units] if is_of_amounts or not units.period else _parted(units, period=units.period)
    bracketed = [_find(text) for text in _BRACKETS.findall(clause)]
    certain = [inside for inside, others in bracketed if inside and _is_plain(others)]
    hints: dict[str, Any] = {}
    if not _SAYS_AMOUNTS.search(" ".join(_BRACKETS.findall(clause))) or not any(inside.period for inside in certain):
        hints["period"] = units.period
    has_symbol = units.scale and (
        units.currency or re.search(r"(?i)\bin (thousands|millions|billions|pence)|'000", clause)
    )
    if not has_symbol and not any(inside.scale for inside in certain):
        hints["scale"] = units.scale
    if not has_symbol and not any(inside.currency for inside in certain) and not _IN_A_CURRENCY.search(clause.strip()):
        hints["currency"] = units.currency
    return _parted(units, **hints) or [replace(units, is_certain=False)]


def _parted(units: Units, **hints: Any) -> list[Units]:
    """Splits units into what is certain and the `hints`, leaving out either if it says nothing."""
    unsaid: dict[str, Any] = dict.fromkeys(hints)
    certain = replace(units, **unsaid)
    hinted = Units(**hints, subjects=units.subjects, statuses=units.statuses, is_certain=False)
    return [part for part in (certain, hinted) if part]


def _is_plain(rest: str) -> bool:
    """Whether the text that is left of a clause, once its units are gone, only says which amounts are meant."""
    rest = re.sub(r"(?i)\b(?:at|of) \d\w* [a-z]+ \d+|\b(?:pension )?scheme\b", " ", rest)
    for pattern in (*_SUBJECTS.values(), *_STATUSES.values()):
        rest = re.sub(_word(pattern), " ", rest, flags=re.IGNORECASE)
    return not _PLAIN_WORDS.sub("", rest)


def _with_subjects(units: Units, text: str) -> Units:
    def named(patterns: dict[str, str]) -> frozenset[str]:
        return frozenset(name for name, pattern in patterns.items() if re.search(_word(pattern), text, re.IGNORECASE))

    return replace(units, subjects=named(_SUBJECTS), statuses=named(_STATUSES))


def _spaced(text: str) -> str:
    """Parts words that are run together, as in "MonthlyPension", "EURm" and "kEUR", and straightens apostrophes."""
    text = re.sub(r"[ \t\xa0]+", " ", re.sub("[\u2018\u2019`\u00b4]", "'", text))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"(?i)(monthly|mthly|mth|weekly|wkly)(?=pen|sal|pay|amt)", r"\1 ", text)
    text = re.sub(r"(?i)(pension|pen|salary|pay)(?=monthly|mthly|mth|weekly|wkly)", r"\1 ", text)
    text = re.sub(rf"\b({_CODES})(k|mn?|bn)\b", r"\1 \2", text)
    text = re.sub(rf"\b[kKT]({_CODES}|[£$€])", r"\1 k", text)
    return re.sub(rf"\b[mM]({_CODES}|[£$€])", r"\1 m", text)


@lru_cache(maxsize=4096)
def _find(text: str) -> tuple[Units, str]:
    """The units that some text mentions, and the text without them. Two values for one part make it uncertain."""
    values: dict[str, list[Any]] = {}
    for part, value, pattern in _PATTERNS:
        text, count = pattern.subn(" ", text)
        if count:
            values.setdefault(part, []).append(value)
    if len(values.get("currency", ())) > 1 and "$" in values["currency"]:  # as in "USD ($)"
        values["currency"] = [
            code for code in values["currency"] if code != "$" or not _DOLLARS.keys() & values["currency"]
        ]
    agree = all(len(set(found)) == 1 for found in values.values())
    return Units(**{part: found[0] for part, found in values.items()}, is_certain=agree), text
