"""The words in which a table of assumptions says whose rates it holds, what they measure, and in what unit.

The same words are looked for in a heading, in a band above the headings, in a title and in the name of a sheet.
"""

import re
import unicodedata
from typing import Literal

from fundline.pipelines.readers.unit_words import units_of_heading, without_units

Measure = Literal["qx", "mx", "mu", "px", "lx", "ex", "count", "factor", "select", "improvement"]

MEASURES_IN_WORDS: dict[Measure, str] = {
    "qx": "rates of mortality",
    "mx": "central rates of death (mx)",
    "mu": "forces of mortality (mu)",
    "px": "chances of survival (px)",
    "lx": "numbers alive (lx)",
    "ex": "expectations of life",
    "count": "numbers of deaths or of lives",
    "factor": "cumulative factors",
    "select": "rates by time since selection",
    "improvement": "yearly improvements",
}
PEOPLE = {"male": "men", "female": "women"}


def _words(pattern: str) -> re.Pattern[str]:
    """A pattern that matches only where no letter touches it, so that "male" is in "qx_male" and not in "female"."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


# The CMI's names have the sex as a letter, as in S3PMA, PCFA00, PMA92 and AM92.
_CMI_NAME = r"(?-i:S\d[A-Z]{0}[AL](?:_?V?[LMH])?|P[CNEP]?{0}[AL]\d\d|[AT]{0}[CNS]?\d\d)"
_SEX_WORDS = {
    "male": _words(rf"males?|m[ae]n|widowers?|hommes?|männer|{_CMI_NAME.format('M')}"),
    "female": _words(rf"females?|wom[ae]n|widows?|femmes?|frauen|{_CMI_NAME.format('F')}"),
}
_SEX_LETTERS = {"m": "male", "f": "female"}
_SEX_LETTER = re.compile(r"(?i)^(?:q_?x?[\W_]*)?([mf])\)?$|^([mf])[\W_]+qx?$")  # "F", "qx (F)" or "m_qx"
# These name a sex that is not simply the sex of the lives: "60% male", or "spouses of male members".
_NO_ONE_SEX = re.compile(r"(?i)unisex|blend|% ?(fe)?male|(spouse|depend[ae]nt|partner|survivor)s? of")

_MEASURE_WORDS: dict[Measure, re.Pattern[str]] = {
    "qx": _words(
        r"n?q ?[_(\[]?x[)\]]?|^q(?![&-])|(?:probabilit(?:y|ies)|chances?) of (?:death|dying)|death probabilit\w+"
    ),
    "mx": _words(r"m[_(]?x\)?|central (?:death |mortality )?rates?|death rates(?= \((?:period|cohort) \d)"),
    "mu": _words(r"(?:mu|μ) ?[_(]?x?\)?|forces? of mortality"),
    "px": _words(r"p[_(]?x\)?|survival(?: rates?| probabilit\w+)?"),
    "lx": _words(r"l[_(]?x\)?|numbers? (?:of persons )?(?:surviving|alive)"),
    "ex": _words(r"e[_(]?x\)?(?![ -]\w)|life expectanc(?:y|ies)|expectations? of life"),
    "count": _words(r"[adt][_(]?x\)?$|(?:^|(?<=, ))(?:deaths|exposures?|exposed to risk|population size)(?! per)"),
    "factor": _words(r"cumulative"),
    # In the column "qx+2" of a select table, the rate beside age x is for another age.
    "select": _words(r"^q_?\[.*|^q_?\(?x ?\+ ?\d.*|^select$|^dur(?:ation)? ?\d+$"),
    "improvement": _words(r"improvements?|scale|(?:reductions?|falls?|declines?) in mortality|(?-i:MP)-?20\d\d"),
}
_PLAIN_MORTALITY = _words(r"mortality rates?|rates? of mortality|^mortality$")
# The title "Mortality before improvements" is not that of a scale.
_BESIDE_IMPROVEMENTS = _words(
    r"(?:before|after|with|without|no|(?:in|ex)cluding|allow\w* for) (?:\S+ ){0,2}improvements?"
)
_FILLER = _words(r"rates?|of|for|yearly|annual|mortality|s")
_AN_AMOUNT_IN_PER_CENT = re.compile(r"\d ?(%|per ?cent)", re.IGNORECASE)  # "95% of S3PMA" states no unit

_AGE_HEADING = re.compile(r"(?i)x|(?:exact |attained )?ages?(?:[\W_]+(?:x|in|years?|exact|last|nearest|birthday))*\W*")
_AGE = re.compile(r"(?i)(?:≤|<=|≥|>=)? ?(\d{1,3})(?:\.0+)? ?(?:\+|(?:and|or|&) (?:under|over|below|above|older))?")
_YEAR = re.compile(r"(?i)((?:19|2[0-2])\d\d)(?:\.0)? ?(?:\+|(?:and|or|&) (?:later|after|beyond)|onwards?)?")
SPAN_OF_YEARS = re.compile(r"(?i)(?:mid-?)?(?:1[7-9]|2[0-2])\d\d ?(?:[-/\u2013]|to) ?(?:mid-?)?\d{2,4}")  # "2021-23"


def sex_named(text: str) -> str | None:
    """The one sex that some text names, "male" or "female". It is None if the text names neither, or both."""
    letter = _SEX_LETTER.search(text.strip())
    if letter:
        return _SEX_LETTERS[(letter[1] or letter[2]).lower()]
    named = [sex for sex, words in _SEX_WORDS.items() if words.search(_spaced(text))]
    return named[0] if len(named) == 1 and not _NO_ONE_SEX.search(text) else None


def without_sex(text: str) -> str:
    """Text less its words for a sex, so that "Males 2020" and "Females 2020" come out the same."""
    if _SEX_LETTER.search(text.strip()):
        return ""
    text = _spaced(text)
    for words in _SEX_WORDS.values():
        text = words.sub("", text)
    return text.strip().lower()


def measure_named(text: str) -> Measure | None:
    """The one thing that some text says its numbers measure. It is None if the text names none, or several."""
    text = _BESIDE_IMPROVEMENTS.sub("", _spaced(text)).strip()
    named = [measure for measure, words in _MEASURE_WORDS.items() if words.search(text)]
    if "factor" in named:  # as in "cumulative improvements"
        return "factor"
    if "select" in named:
        return "select"
    if not named and _PLAIN_MORTALITY.search(text):
        return "qx"
    return named[0] if len(named) == 1 else None


def is_plain_heading(heading: str) -> bool:
    """Whether a heading gives at most a sex, a measure and a unit. "Male qx" does, and "qx for smokers" does not."""
    rest = without_sex(without_units(heading))
    for words in (*_MEASURE_WORDS.values(), _FILLER):
        rest = words.sub("", rest)
    return not any(character.isalnum() for character in rest)


def rate_per(text: str) -> int | None:
    """The number by which some text says that its rates must be divided, such as 1,000 for "per thousand"."""
    return units_of_heading(_AN_AMOUNT_IN_PER_CENT.sub(" ", text)).rate_per


def is_age_heading(text: str) -> bool:
    return bool(_AGE_HEADING.fullmatch(text))


def plain_age(text: str) -> str:
    """An age less any sign that it stands for others too: "≤ 20" gives "20". Other text is given back as it is."""
    age = _AGE.fullmatch(text)
    return age[1] if age else text


def plain_year(text: str) -> str | None:
    """The calendar year in a heading such as "2034" or "2034+", or None if the heading is not a year."""
    year = _YEAR.fullmatch(text)
    return year[1] if year else None


def _spaced(text: str) -> str:
    """Parts words that are run together, as in "MaleQx", and makes a subscript an ordinary letter."""
    text = unicodedata.normalize("NFKC", text)
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
