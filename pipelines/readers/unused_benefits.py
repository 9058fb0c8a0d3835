"""Judges whether an extract's unused columns hold pension that the valuation would miss.

Each column of amounts is sorted by its heading, and then compared with the pensions that are read:

    A total, such as "Total pension", must be the sum of the tranches.
    Another measure of the same pension, such as "Pension at leaving", matters only for a member who has none other.
    Any other benefit, such as "GMP" or "Bridging", is refused unless the sheet shows that it is counted already.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.parse_cells import CellParser, is_more_than_nil, with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn, normalised_heading
from fundline.pipelines.readers.unit_words import units_of_heading, without_units
from fundline.pipelines.readers.unused_columns import Unused, is_headed_as_a_pension
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR, Layout, setting, where_set

_SLICE = r"gmps?|excess|xs|tranche|barber|(pre|post) (\d\d|\d{4})|^(19|20)?\d\d (to )?(19|20)?\d\d$"
_PART = re.compile(rf"\b({_SLICE})\b")
_BENEFIT = re.compile(
    rf"\b({_SLICE}|pensions?|pen|annuit(y|ies)|bridg(e|ing)|supplement\w*|accrued|preserved|deferred|in payment"
    r"|temporary|step up|top up|augmentation|benefits?)\b"
)
_ENDS_AS_A_BENEFIT = re.compile(r"\b(pension|gmp|annuity)( p a| pa)?$")
_NO_PENSION = re.compile(
    r"%|\b(dates?|ages?|service|years|yrs|months|weeks|days|code|ref|reference|no|number|id|rate|factor|type|flag"
    r"|indicator|frequency|basis|category|class|section|status|contributions?|conts?|fund|value|cetv|lump|cash|pcls"
    r"|tax|lta|salary|sal|pay|earnings|policy|multiple|percent\w*|ni|nino|postcode|balance|account|liability|reserve"
    r"|vested|resignation|withdrawal|unrestricted|insurance|option)\b"
)
_ANOTHER_TIME = re.compile(
    r"\b(leaving|dol|exit|original|initial|previous|prior|last|at (date of )?(retirement|dor|nrd|nra|npa)|projected"
    r"|prospective|estimated|commuted|commutation|of which|included|net|ytd|arrears)\b"
)
_ANOTHER_PERSON = re.compile(r"\b(spouses?|widow\w*|partners?|depend[ae]nts?|child\w*|contingent|reversion\w*|death)\b")
_TOTAL = re.compile(r"\b(sub ?)?total\b")
_MOST_TRANCHES_TRIED = 10  # in looking for the tranches of which a column is a subtotal


@dataclass(frozen=True, eq=False)
class PensionsRead:
    """The pensions that are read, with a row for each row of the body."""

    text: pl.DataFrame  # a column of text for each tranche, under its declared name
    sources: Sequence[SourceColumn]
    rows: pl.DataFrame  # `row`, and the member's id as written
    statuses: pl.Series
    sheet: Sheet
    layout: Layout
    members: pl.Series | None = None  # each row's member, if a member may have several rows

    def parsed(self, text: pl.Series) -> pl.Series:
        """Amounts as numbers, in the sheet's own units. A blank or unreadable cell is nil."""
        column = InputColumn("amount", "number", "", unit=YEARLY_AMOUNT)
        written = pl.DataFrame({as_written(column.name): text})
        return CellParser(Table("members", (column,)), written, self.sheet, self.layout).frame["amount"].fill_null(0)

    @cached_property
    def amounts(self) -> list[pl.Series]:
        return [self.parsed(column) for column in self.text]

    @cached_property
    def total(self) -> pl.Series:
        """Each member's whole pension."""
        total = pl.DataFrame({"total": pl.select(pl.sum_horizontal(self.amounts)).to_series()})
        return total.select(pl.col("total") if self.members is None else pl.sum("total").over(self.members))["total"]

    @cached_property
    def is_nil(self) -> pl.Series:
        return ~pl.select(pl.any_horizontal(is_more_than_nil(column) for column in self.text)).to_series()

    @cached_property
    def uses_formula(self) -> pl.Series:
        """Whether each row is of an active whose pension is left to be worked out."""
        is_blank = pl.select(pl.all_horizontal(with_blanks_as_null(column).is_null() for column in self.text))
        return is_blank.to_series() & (self.statuses == "active").fill_null(True)

    def differs(self, stated: pl.Series, amounts: pl.Series) -> pl.Series:
        """Whether a stated sum misses some amounts by more than rounding each to a whole pound explains."""
        return (stated - amounts).abs() > 0.5 * (self.text.width + 1)


def judge_benefits(
    unused: Sequence[Unused], read: PensionsRead, vocabulary: Vocabulary
) -> Iterator[tuple[Unused, Finding]]:
    """Generates each column that holds pension, with an error or with a note that it agrees with what is read."""
    is_valued = ~read.statuses.is_in(["died", "exited"]).fill_null(False)
    benefits = {each.column: each for each in unused if _may_be_pension(each) and (each.is_amount & is_valued).any()}
    is_whole_known = any(_TOTAL.search(column.name.lower()) for column in read.sources) and read.text.width == 1
    parts = []
    for each in benefits.values():
        has_amount = each.is_amount & is_valued
        if _ANOTHER_TIME.search(each.words) or (_ANOTHER_PERSON.search(each.words) and not _is_a_tranche(each)):
            in_doubt = has_amount & read.is_nil & ~(read.statuses == "active").fill_null(True)
        elif _is_a_total(each, read) or not each.column.is_headed:
            in_doubt = _rows_beyond_total(each, read, has_amount)
            if not in_doubt.any() and each.column.is_headed:
                is_whole_known |= not _PART.search(each.words)
            if not in_doubt.any():
                problem = f"{each.column.name!r} agrees with the pensions that are read, and is not counted again"
                yield each, Finding(problem, "None is needed.", severity="note")
            elif each.column.is_headed and _BENEFIT.search(each.words):
                yield each, _wrong_total(each, read, in_doubt)
            continue
        elif _restates_pension(each, read, vocabulary):
            in_doubt = has_amount & read.is_nil
        else:
            parts.append(each)
            continue
        if in_doubt.any():
            yield each, _only_pension(each, read, in_doubt, vocabulary)

    slices = [each for each in parts if _PART.search(each.words)]
    if slices and not is_whole_known:
        sum_of_slices = pl.select(pl.sum_horizontal(read.parsed(each.text) for each in slices)).to_series()
        is_whole_known = len(slices) > 1 and not (read.differs(sum_of_slices, read.total) & (sum_of_slices > 0)).any()
    for each in parts:
        is_counted = is_whole_known and bool(_PART.search(each.words))
        in_doubt = each.is_amount & is_valued
        if is_counted:
            in_doubt &= read.differs(read.parsed(each.text).clip(lower_bound=read.total), read.total)
        if in_doubt.any():
            yield each, _no_tranche(each, read, in_doubt)


def _may_be_pension(unused: Unused) -> bool:
    if not unused.column.is_headed or re.fullmatch(r"(grand )?total( p a| pa)?", unused.words):
        return True
    is_something_else = _NO_PENSION.search(re.sub(r"\bat date of\b", "at", unused.words))
    return bool(_ENDS_AS_A_BENEFIT.search(unused.words) or (_BENEFIT.search(unused.words) and not is_something_else))


def is_headed_as_no_pension(unused: Unused) -> bool:
    """Whether a column's heading explains its amounts, as "Transfer value" does and "Field 12" does not."""
    return any(pattern.search(unused.words) for pattern in (_NO_PENSION, _ANOTHER_TIME, _ANOTHER_PERSON))


def _is_a_total(unused: Unused, read: PensionsRead) -> bool:
    """Whether a column is headed as a total. Where there are several tranches, a plain "Pension" is one."""
    is_plain = normalised_heading(without_units(unused.column.name)) == "pension"
    return bool(_TOTAL.search(unused.words)) or (is_plain and read.text.width > 1)


def _is_a_tranche(unused: Unused) -> bool:
    """Whether a column is headed in Fundline's own way for a tranche, as is "pension_children"."""
    return is_headed_as_a_pension(unused.column) and unused.column.name.lower().startswith("pension_")


def _period_of(column: SourceColumn) -> str:
    return units_of_heading(" ".join(column.all_labels)).period or "year"


def _units_may_differ(unused: Unused, read: PensionsRead) -> bool:
    """Whether the headings or the settings suggest that a column is for another period than the pensions read."""
    periods = {_period_of(column) for column in (unused.column, *read.sources)}
    return len(periods) > 1 or bool(read.layout.per.keys() - {"salary"})


def _restates_pension(unused: Unused, read: PensionsRead, vocabulary: Vocabulary) -> bool:
    """Whether a column is the pension by another period or for some statuses, as is "Monthly pension"."""
    declared = vocabulary.usual_column(unused.column)
    if declared is None or declared.name not in read.text:
        return False
    if _period_of(unused.column) not in map(_period_of, read.sources):
        return True
    # Two columns that are both filled, and are not the same, may be two pensions that are both owed.
    both_filled = unused.is_amount & ~read.is_nil
    if "deferred" in unused.words or "preserved" in unused.words:
        both_filled &= (read.statuses != "pensioner").fill_null(True)
    return not (both_filled & read.differs(read.parsed(unused.text), read.total)).any()


def _rows_beyond_total(unused: Unused, read: PensionsRead, has_amount: pl.Series) -> pl.Series:
    """The rows in which a total is not the sum of the tranches, or of any one choice of them."""
    stated = read.parsed(unused.text)
    compared = has_amount & ~read.uses_formula
    wrong = compared & read.differs(stated, read.total)
    if not unused.column.is_headed:  # it needs the evidence of a true sum, since two halves of a pension may be equal
        return wrong if read.text.width > 1 and compared.any() else has_amount
    if wrong.any() and _units_may_differ(unused, read):
        for times in TIMES_A_YEAR.values():
            for scaled in (read.differs(stated, read.total / times), read.differs(stated / times, read.total)):
                if not (compared & scaled).any():
                    return wrong & False
    if wrong.any() and _PART.search(unused.words) and read.text.width <= _MOST_TRANCHES_TRIED:
        for count in range(1, read.text.width):
            for some in combinations(read.amounts, count):
                if not (compared & read.differs(stated, pl.select(pl.sum_horizontal(some)).to_series())).any():
                    return wrong & False
    return wrong


def _listing(finding: Finding, unused: Unused, read: PensionsRead, in_doubt: pl.Series) -> Finding:
    return with_rows(finding, read.rows.with_columns(cell=unused.text).filter(in_doubt), "cell")


def _unless_counted(unused: Unused) -> str:
    return (
        f'Only if it is counted already, or is not owed, list "{unused.column.name}" as ignore {where_set("members")}.'
    )


def _wrong_total(unused: Unused, read: PensionsRead, in_doubt: pl.Series) -> Finding:
    """The finding for a total that disagrees. It is only a warning where the amounts may be in different units."""
    problem = f"{unused.column.name!r} is not the sum of the pensions that are read, so a tranche may be missing"
    remedy = "Give each part of the pension a column, and a tranche under [benefits.tranches]."
    finding = Finding(problem, f"{remedy} {_unless_counted(unused)}")
    if _units_may_differ(unused, read):
        finding = replace(finding, severity="warning")
    return _listing(finding, unused, read, in_doubt)


def _only_pension(unused: Unused, read: PensionsRead, in_doubt: pl.Series, vocabulary: Vocabulary) -> Finding:
    """The error for members whose only pension is in a column that is not read."""
    name = unused.column.name
    declared = vocabulary.usual_column(unused.column)
    if declared and read.text.columns == [declared.name]:
        names = [*dict.fromkeys(column.name for column in read.sources), name]
        remedy = f"To read whichever is filled, add {setting('members', ('columns', declared.name), names)}."
    else:
        example = setting("members", ("columns", read.text.columns[0]), {"STATUS": "HEADING"})
        remedy = f"If it is their pension, give the heading for every status, as in {example}."
        if re.search(r"leaving|dol|exit", unused.words):
            remedy += ' Amounts as at leaving also need benefits.deferred_pensions to be "at_leaving".'
    problem = f"the member's only pension is in the column {name!r}, which is not read"
    return _listing(Finding(problem, f"{remedy} {_unless_counted(unused)}"), unused, read, in_doubt)


def _no_tranche(unused: Unused, read: PensionsRead, in_doubt: pl.Series) -> Finding:
    name = unused.column.name
    problem = f"the column {name!r} looks like a pension, but has no tranche in scheme.toml and is not read"
    example = setting("members", ("columns", "pension_TRANCHE"), name)
    remedy = (
        f"Describe its tranche under [benefits.tranches], and name it as in {example}. If it is a part of a tranche "
        f"that has another column, list both as columns.pension_TRANCHE.sum. {_unless_counted(unused)}"
    )
    return _listing(Finding(problem, remedy), unused, read, in_doubt)
