"""Compares what a market file says of a series or curve with the use to which it is put.

The file speaks through a column's *labels*, which labels.py gathers. On each question, such as whether an index
includes income, the nearest label that gives one answer decides. A label that gives both, as does "Price and total
return indices", decides nothing.

No remedy here offers the setting `overrule` ready to paste, since that would give a wrong figure whenever the file is
telling the truth.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from fundline.checks.columns import INDEX_SERIES, MONTHLY_SERIES
from fundline.checks.findings import Finding, Severity
from fundline.models.asset_classes import RETURN_SERIES
from fundline.pipelines.publishers.labels import Label
from fundline.pipelines.readers.unit_words import is_currency, units_of_heading

IN_ITS_TABLE = "in the file's [[files]] table in fundline.toml"
_IF_MISLABELLED = "If the file is mislabelled, `fundline manual market-data` says how to overrule it."

_REAL_OR_NOMINAL = {
    "real": (
        r"(?<!not )real(?! (estate|time|assets?|data|market|world|return fund))|"
        r"inflation adjusted|(cpi|rpi) basis|constant prices"
    ),
    "nominal": r"nominal|conventional|fixed interest",
}
_KINDS_OF_YIELD = {
    "real": _REAL_OR_NOMINAL["real"] + r"|(index|inflation) (linked|indexed)|indexed|linkers?|ilgs?",
    "nominal": _REAL_OR_NOMINAL["nominal"],
    "inflation": r"break ?even|implied inflation|inflation (spot|curve|swaps?|rates?|zero)",
}
_KINDS_OF_RATE = {
    "spot": r"spots?|zeros?|zc",
    "forward": r"(?<!carried )(?<!filled )(?<!rolled )forwards?(?! (fill|look))|fwds?",
    "par": r"(?<!from )par|redemption yields?|gry|yields? to maturity|ytm|constant maturity",
    "discount factor": r"discount factors?",
}
_COMPOUNDING = {
    "continuous": r"continuous(ly)?",
    "half_yearly": r"(semi ?annual|half yearly)(ly)?(?! coupons?)",
    "annual": r"(?<!semi )annual(ly)? (compound\w*|effective)|compounded annually|effective annual",
}
_LEVELS_OR_CHANGES = {
    "changes": (
        r"(month|quarter|annual|year|dai|1 ?m|mtd|ytd)(ly)? (total )?(returns?|rates?|growth|inflation)(?! index)|"
        r"changes?|chg|"
        r"rates? of (return|increase|inflation)|inflation rates?|12 months?|yoy|mom|y/y|m/m|(year|month) on \w+"
    ),
    "levels": r"levels?|nav|unit price|close|\w* ?= ?1000?",
}
_ONE_YEAR_FORWARD = r"(1|one) ?(y|yr|year) (forward|fwd)s?"
_CONSUMER_PRICES = re.compile(r"(?i)\b(retail|consumer) prices? ind\w+")  # which is no price index of shares
_A_PERCENTAGE = re.compile(r"\d ?%")  # as in "100% hedged", which states no unit
_CONVERTED_TO = re.compile(r"(?i)\b(?:in|into|to) (\S+)|(\S+)[ -](?:hedged|terms)")
_SMALLEST_PRICE = 0.2
_LARGEST_CHANGE = 50  # a column whose median is above this holds levels, whatever a title says


class Claim(NamedTuple):
    """One answer that a file gives, and the label that gives it."""

    answer: str
    label: Label


def mentions(pattern: str, text: str) -> bool:
    """Whether text has whole words that match a pattern, in which a space stands for a hyphen or underscore too."""
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])", re.sub(r"[\s_-]+", " ", text.lower())))


def _nearest(labels: Sequence[Label], answers_in: Callable[[Label], set[str]]) -> Claim | None:
    for label in labels:
        answers = answers_in(label)
        if len(answers) == 1:
            return Claim(answers.pop(), label)
    return None


def claim_among(labels: Sequence[Label], patterns: Mapping[str, str]) -> Claim | None:
    """The answer of the nearest label that matches just one of the patterns, which are keyed by their answers."""
    return _nearest(labels, lambda label: {key for key, words in patterns.items() if mentions(words, label.text)})


def contradiction(label: Label, problem: str, remedy: str, severity: Severity = "error") -> Finding:
    """The finding for a label that says that a column is not what it is used as."""
    rows = (label.row,) if label.row else ()
    quoted = f"{label.key} {label.text}".strip()
    return Finding(problem, f"{remedy} {_IF_MISLABELLED}", rows=rows, values=(quoted,), severity=severity)


def _pieces(text: str) -> list[str]:
    """A label whole, and cut at its conjunctions, so that each thing that it says can be found."""
    return [text, *re.split(r"(?i)[,;/&]|\b(?:and|or|vs|versus)\b", text)]


def currency_in(text: str) -> str | None:
    """The currency that a label gives its numbers: a code, "$" for any dollar, or "?" if it names several."""
    units = units_of_heading(text.replace("U$", "US$") if text.startswith("U$") else text)
    if units.is_certain or not units.currency:
        return units.currency
    named = {units_of_heading(word).currency for word in re.split(r"[\s/()]+", text)} - {None}
    if len(named) <= 1:
        return units.currency
    targets = {units_of_heading(after or before).currency for after, before in _CONVERTED_TO.findall(text)} - {None}
    return targets.pop() if len(targets) == 1 else "?"


def stated_currency(labels: Sequence[Label]) -> Claim | None:
    """The currency that the nearest label gives. A plain "$" yields to a further label that says whose dollar it is."""
    claims = []
    for label in labels:
        currency = currency_in(label.text)
        if not currency and mentions("currency|ccy", label.key) and re.fullmatch("[A-Z]{3}", label.text):
            currency = label.text
        if currency:
            claims.append(Claim(currency, label))
    if not claims:
        return None
    dollars = [claim for claim in claims if claim.answer != "$" and is_currency("$", claim.answer)]
    return dollars[0] if dollars and claims[0].answer == "$" else claims[0]


def currency_faults(name: str, claim: Claim, setting: str | None) -> Iterator[Finding]:
    """Generates an error if the file's currency cannot be told, or is not the one that the user's `setting` gives."""
    if claim.answer == "?":
        named = [units_of_heading(word).currency for word in re.split(r"[\s/()]+", claim.label.text)]
        if not any(currency and setting and is_currency(currency, setting) for currency in named):
            remedy = f"Find out which it is in, and give that as currency {IN_ITS_TABLE}."
            yield contradiction(claim.label, f"{name} is labelled with more than one currency", remedy)
    elif setting and not is_currency(claim.answer, setting):
        stated = "dollars" if claim.answer == "$" else claim.answer
        problem = f"{name} is in the currency {stated}, by the file's own words, but fundline.toml says {setting}"
        yield contradiction(claim.label, problem, f"Export it in {setting}.")


def includes_income(label: Label) -> set[str]:
    """Whether a label calls an index "total" return or "price" only. A column headed "Price" may be either."""
    text = _CONSUMER_PRICES.sub(" ", label.text)
    answers = {str(units_of_heading(piece).returns) for piece in _pieces(text)} - {"None"}
    if mentions(r"(dividends?|income) reinvested|(including|incl?\.?|with) (dividends|income)|adj\w* close", text):
        answers.add("total")
    if mentions(r"(excluding|excl?\.?|without) (dividends|income)|price indices|clean price", text):
        answers.add("price")
    if mentions(r"(price|capital) (and|&|or) total", text):
        answers.add("price")
    if mentions("level|variant|type|returns?|basis|version", label.key) and text.lower() in ("price", "capital"):
        answers.add("price")
    return answers


def series_faults(use: str, labels: Sequence[Label], numbers: pl.Series) -> Iterator[Finding]:
    """Generates an error for each way in which a column is not the series that Fundline calls `use`.

    `numbers` are the column's values in order of date.
    """
    if use in INDEX_SERIES:
        if label := _label_of_changes(use, labels, numbers.drop_nulls()):
            problem = f"{use} must be the level of an index, but the file gives returns or rates of change"
            yield contradiction(label, problem, "Export the index's levels.")
        claim = claim_among(labels, _REAL_OR_NOMINAL)
        is_of_linked_bonds = "index_linked" in use  # such bonds are often called real
        if claim and claim.answer == "real" and not is_of_linked_bonds and use not in ("rpi", "cpi"):
            problem = f"{use} must be in money terms, but the file says that it is real"
            yield contradiction(claim.label, problem, "Export the nominal index.")
    if use in RETURN_SERIES.values():
        claim = _nearest(labels, includes_income)
        if claim and claim.answer == "price":
            problem = f"{use} must be a total return index, but the file says that it is a price index, without income"
            yield contradiction(claim.label, problem, "Export the total return index.")
    if use == "overseas_equity_total_return_index" and not stated_currency(labels):
        for label in labels:
            if mentions("local currenc(y|ies)|currency:? ?:? local", f"{label.key} {label.text}"):
                problem = f"{use} is in local currencies, so leaves out moves in exchange rates"
                yield contradiction(label, problem, "Export it in the scheme's currency.")
    if use in ("rpi", "cpi"):
        claim = claim_among(labels, {"rpi": "rpi|retail prices?", "cpi": "cpih?|consumer prices?"})
        if claim and claim.answer != use:
            problem = f"{use} is taken from a column that the file calls the {claim.answer.upper()}"
            yield contradiction(claim.label, problem, "Check that it is meant to stand for that index.", "warning")
    if use in ("gilt_yield", "real_yield"):
        yield from _wrong_kind_of_yield(use, "real" if use == "real_yield" else "nominal", labels)


def _label_of_changes(use: str, labels: Sequence[Label], numbers: pl.Series) -> Label | None:
    """Any label which shows that a column holds changes in an index. Small numbers must bear most labels out."""
    for label in labels:
        if label.is_near and units_of_heading(_A_PERCENTAGE.sub(" ", label.text)).rate_per:
            return label
    if numbers.is_empty() or float(str(numbers.abs().median())) > _LARGEST_CHANGE:
        return None
    claim = claim_among(labels, _LEVELS_OR_CHANGES)
    if claim:
        return claim.label if claim.answer == "changes" else None
    # A column headed "Total return" may be a fund's unit price, which is never tiny, and moves only a little.
    moves = numbers.pct_change().abs().drop_nulls()
    is_erratic = (numbers < _SMALLEST_PRICE).any() or (moves > 0.2).any() or (moves > 0.06).sum() > len(moves) / 2
    for label in labels:
        if (
            use in MONTHLY_SERIES
            and mentions("inflation|growth|rate", label.text)
            and not mentions("index", label.text)
        ):
            return label
        if is_erratic and mentions("returns?|performance|%|per ?cent", label.text):
            return label
    return None


def _wrong_kind_of_yield(name: str, kind: str, labels: Sequence[Label]) -> Iterator[Finding]:
    claim = claim_among(labels, _KINDS_OF_YIELD)
    if claim and claim.answer != kind:
        problem = f"{name} must have {kind} rates, but the file says that it has {claim.answer} rates"
        yield contradiction(claim.label, problem, f"Export the {kind} rates.")


def _units_in(label: Label) -> set[str]:
    text = _A_PERCENTAGE.sub(" ", label.text)
    names = {100: "percent", 10_000: "basis_points"}
    answers = {names.get(units_of_heading(piece).rate_per or 0, "") for piece in _pieces(text)} - {""}
    if mentions("decimals?(?! (places?|points?))", text):
        answers.add("decimal")
    return answers


def unit_faults(
    name: str, unit: str, key: str | None, labels: Sequence[Label], numbers: pl.Series
) -> Iterator[Finding]:
    """Generates a finding if the file gives its rates another unit than the `unit` in which they would be read.

    `key` is the setting that gives the unit, or None for Fundline's own layouts. The finding is only a warning if the
    size of the `numbers` tells against the label, as when 0.031 stands under "Yield (%)".
    """
    claim = _nearest(labels, _units_in)
    if not claim or claim.answer == unit or not numbers.count():
        return
    largest = float(str(numbers.abs().max()))
    fits = {"decimal": largest < 0.3, "percent": 0.1 < largest < 30, "basis_points": largest > 15}
    stated = claim.answer.replace("_", " ")
    if not fits[claim.answer] and fits[unit]:
        problem = f"{name} is labelled as {stated}, but its size suggests {unit.replace('_', ' ')}, as which it is read"
        yield contradiction(claim.label, problem, "Check its unit.", "warning")
        return
    remedy = "Write each rate as a decimal, or with a per cent sign."
    if key:
        remedy = f'Set `{key} = "{claim.answer}"` {IN_ITS_TABLE}.'
    problem = f"{name} is in {stated}, by the file's own words, but would be read as {unit.replace('_', ' ')}"
    yield contradiction(claim.label, problem, remedy)


def has_yearly_forwards(labels: Sequence[Label]) -> bool:
    """Whether the labels say that a curve's rates are one-year forward rates."""
    claim = claim_among(labels, _KINDS_OF_RATE)
    is_forward = claim is not None and claim.answer == "forward"
    return is_forward and any(mentions(_ONE_YEAR_FORWARD, label.text) for label in labels)


def curve_faults(
    curve: str, kind: str, compounding: str, labels: Sequence[Label], *, is_described: bool
) -> Iterator[Finding]:
    """Generates an error for each way in which rates are not of the `kind` and `compounding` that they are read as.

    A curve's name says whether it is real, or is of inflation. Any other curve is used as a nominal one.
    """
    name = f"the {curve} curve"
    claim = claim_among(labels, _KINDS_OF_RATE)
    if claim and claim.answer == "forward" and any(mentions("instantaneous", label.text) for label in labels):
        claim = claim._replace(answer="instantaneous forward")
    if claim and claim.answer != kind:
        remedy = "Export the spot (zero-coupon) rates."
        if is_described and claim.answer == "spot":
            remedy = f'Set `curve.kind = "spot"` {IN_ITS_TABLE}.'
        elif is_described and claim.answer == "forward":
            remedy = f'If each is for the year that ends at its term, set `curve.kind = "forward"` {IN_ITS_TABLE}.'
        stated = "discount factors" if claim.answer == "discount factor" else f"{claim.answer} rates"
        problem = f"{name} would be read as {kind} rates, but the file says that it has {stated}"
        yield contradiction(claim.label, problem, remedy)

    claim = claim_among(labels, _COMPOUNDING)
    if claim and claim.answer != compounding:
        remedy = f'Set `curve.compounding = "{claim.answer}"` {IN_ITS_TABLE}.'
        if not is_described:
            remedy = "Give continuously compounded rates, or describe the file's curve in a [[files]] table."
        problem = f"{name} has {claim.answer} compounding, by the file's own words, but would be read as {compounding}"
        yield contradiction(claim.label, problem.replace("half_yearly", "half-yearly"), remedy)

    if mentions(r"real|linked|linkers?|il|ilg|tips", curve):
        yield from _wrong_kind_of_yield(name, "real", labels)
    elif mentions(r"infl\w*|[rc]pih?|break ?even|bei|prices?", curve):
        # Inflation is often said to be on a nominal basis, so only real rates are out of place.
        yield from _wrong_kind_of_yield(name, "inflation", [each for each in labels if mentions("real", each.text)])
    elif curve == "nominal":
        yield from _wrong_kind_of_yield(name, "nominal", labels)
    else:  # a curve with a name of the user's own may serve as a basis's inflation curve
        yield from _wrong_kind_of_yield(name, "nominal", [each for each in labels if mentions("real", each.text)])
