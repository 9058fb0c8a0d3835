"""Reports every column of a sheet that is neither read nor declared as ignored.

Most get a warning. A column gets an error if leaving it out might change a figure: amounts with no heading, or what
looks like a part of the pension (see unused_benefits.py).
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.parse_cells import with_blanks_as_null
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.usual_headings import tranche_columns
from fundline.pipelines.settings.file_layout import setting, where_set

NOT_USED = "some columns are not used"

_PENSION_HEADING = re.compile(r"(?i)^pension($|[\W_])|[\W_]pension$")  # "pension_gmp" or "gmp pension"
_SIGN = r"(([A-Z]{1,2}\s?)?[£$€]|GBP|AUD|USD|EUR)?"
_AMOUNT = rf"^[(+-]?\s*{_SIGN}\s*[(-]?[\d,.'\s]+[)-]?\s*{_SIGN}\s*(p\.?[amw]\.?)?$"  # "1200" or "£1,200.50 pa"
_DOTTED_DATE = r"^\d\d?\.\d\d?\.\d{2,4}$"

_A_SEX = r"(?i)^(m|f|male|female)$"
_A_DATE = r"^\d{1,4}[/. -]\w{1,9}[/. -]\d{1,4}|^\d{5}$"
_A_RELATIVE = re.compile(r"\b(sp|spouses?|partners?|widow\w*|depend[ae]nts?|child\w*|beneficiar\w+|reversion\w*)\b")
_NOT_MONEY = re.compile(r"\b(dates?|dt|year|no|num|number|id|ref|code|postcode|zip|phone|tel|days)\b")
_USUAL_PENSIONS = (100, 100_000)  # the range of a column's median, be it monthly or yearly


class Unused(NamedTuple):
    """A column that is not read, with its cell in each record."""

    column: SourceColumn
    text: pl.Series

    @property
    def words(self) -> str:
        """Its labels in lower case, parted into words: "Pre97_GMP" gives "pre 97 gmp"."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(self.column.all_labels))
        return " ".join(re.findall(r"[^\W\d_]+|\d+|%", parted.lower()))

    @property
    def is_amount(self) -> pl.Series:
        """Whether each cell is a number other than nil."""
        text = self.text.str
        return (text.contains(_AMOUNT) & text.contains("[1-9]") & ~text.contains(_DOTTED_DATE)).fill_null(False)


def is_headed_as_a_pension(column: SourceColumn) -> bool:
    return bool(column.labels and _PENSION_HEADING.search(column.labels[-1]))


def findings_by_heading(
    table: Table, unused: Sequence[SourceColumn], found: set[str], has_numbers: bool
) -> list[Finding]:
    """The finding for unused columns of which only the headings are known, and whether any `has_numbers`."""
    pensions = tuple(column.name for column in unused if is_headed_as_a_pension(column))
    if pensions:
        remedy = (
            f"Describe the tranche under [benefits.tranches], or list the column as ignore {where_set(table.name)}."
        )
        return [Finding("a pension column has no tranche in scheme.toml", remedy, values=pensions)]
    return not_used(table, unused, found, has_numbers)


def is_the_size_of_pensions(unused: Unused) -> bool:
    """Whether a column holds amounts that could be pensions, and not dates, years or reference numbers."""
    sample = Unused(unused.column, with_blanks_as_null(unused.text).drop_nulls().head(10_000))
    amounts = sample.text.filter(sample.is_amount)
    if _NOT_MONEY.search(unused.words) or 2 * len(amounts) <= sample.text.str.contains("[1-9a-zA-Z]").sum():
        return False
    pounds = (
        amounts.str.replace(r"[.,]\d\d?\D*$|\.\d{4,}$", "").str.replace_all(r"\D", "").cast(pl.Float64, strict=False)
    )
    are_years = amounts.str.contains(r"^(19|20)\d\d$").all()
    return not are_years and bool(pounds.to_frame().select(pl.all().median().is_between(*_USUAL_PENSIONS)).item())


def not_used(
    table: Table, unused: Sequence[SourceColumn], found: set[str], has_numbers: bool, like_pensions: Sequence[str] = ()
) -> list[Finding]:
    """One finding for all the `unused` columns, if there are any. `found` are the declared columns that are read.

    `like_pensions` has the headings of those whose amounts could be pensions.
    """
    if not unused:
        return []
    where = where_set(table.name)
    names = tuple(dict.fromkeys(column.name for column in unused))
    absent = [column.name for column in table.columns if column.name not in found and not column.rare]
    if absent:
        remedy = (
            f'If one is {" or ".join(absent)}, say so {where}, as in columns.{absent[0]} = "HEADING". '
            "List those that the valuation does not need as ignore there."
        )
    else:
        remedy = f"Check that the valuation needs none of them, and list them as ignore {where}."

    # Where every column but the first is optional, as in cash flows, a misspelt one would be silently taken as absent.
    if has_numbers and all(column.optional for column in table.columns[1:]):
        return [Finding("some columns are not recognised", remedy, values=names)]
    problem = NOT_USED
    if like_pensions:
        problem += f", and there are amounts the size of pensions in {' and '.join(map(repr, like_pensions))}"
        remedy = f"Ask what the amounts are, since a pension that is not read is not valued. {remedy}"
    return [Finding(problem, remedy, values=names, severity="warning")]


def is_a_row_counter(unused: Unused) -> bool:
    """Whether a column only numbers the rows, as the first column does in a file that pandas or R has saved."""
    numbers = unused.text.drop_nulls().cast(pl.Int64, strict=False)
    if numbers.has_nulls() or numbers.is_empty():
        return False
    counts_up = numbers[0] <= 2 and bool((numbers.diff() == 1).all())
    return counts_up or (unused.column.position == 0 and numbers.n_unique() == len(numbers))


def unheaded_error(unused: Unused, neighbour: SourceColumn | None, rows: pl.DataFrame, table: Table) -> Finding:
    """The error for data with no heading. `neighbour` is the headed column just to its left, if there is one."""
    letter = unused.column.by_letter
    has_amounts = unused.is_amount.any()
    problem = f"{letter} has {'amounts' if has_amounts else 'data'}, but no heading"
    if neighbour and has_amounts:
        problem += f": it may be the second half of a merged heading, {neighbour.name!r}"
    name = "pension_TRANCHE" if tranche_columns(table) else "NAME"
    remedy = f"Say what it holds, as in {setting(table.name, ('columns', name), letter)}. "
    if tranche_columns(table):
        remedy += "A part of the pension needs a tranche of its own under [benefits.tranches]. "
    remedy += f'Only if no figure depends on it, and no cell has slipped into it, list "{letter}" as ignore.'
    is_listed = unused.is_amount if has_amounts else unused.text.is_not_null()
    return with_rows(Finding(problem, remedy), rows.with_columns(cell=unused.text).filter(is_listed), "cell")


def signs_of_second_table(unused: Sequence[Unused], columns: Sequence[SourceColumn]) -> Iterator[Finding]:
    """Generates an error if an extract's unused columns, beyond a blank one, have other people's sexes and dates."""
    headed = [column.position for column in columns if column.is_headed]
    gap = next((right for left, right in pairwise(headed) if right > left + 1), None)
    beyond = [each for each in unused if gap and each.column.position >= gap and each.text.count()]
    beyond = [each for each in beyond if not _A_RELATIVE.search(each.words)]
    sexes = [each for each in beyond if each.text.str.contains(_A_SEX).all()]
    dates = [each for each in beyond if each.text.str.contains(_A_DATE).all()]
    if sexes and dates:
        problem = "has other sexes and dates beyond a blank column, so a second table seems to stand beside the first"
        remedy = (
            "Put each table on a sheet of its own, or put one beneath the other. If they are spouses' details, name "
            f"them as columns.spouse_sex and columns.spouse_date_of_birth {where_set('members')}."
        )
        yield Finding(problem, remedy, values=tuple(each.column.name for each in beyond))
