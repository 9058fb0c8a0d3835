"""Sorts out the rows of an asset statement that lists funds: their names, their groups, and the subtotals among them.

    Equities    Northgate UK Equity    250,000
                Southgate UK Index     150,000      The class is written once for the group.
                Total equities         400,000      This is checked against the two funds, and is not added.

Everything here is still text, in a frame with `row` and columns such as "fund as written".
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding
from fundline.models.asset_classes import ASSET_CLASSES, CASH
from fundline.pipelines.readers.hidden_totals import (
    NAME_OF_A_TOTAL,
    TOTAL_CODE,
    TOTAL_LABEL,
    Entry,
    possible_total,
    possible_totals,
    rounding_allowed,
)
from fundline.pipelines.readers.parse_cells import CellParser, normalised_codes, with_blanks_as_null
from fundline.pipelines.readers.set_aside import SET_ASIDE
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout

DATE, CLASS, FUND, MANAGER, VALUE = map(as_written, ("date", "asset_class", "fund", "manager", "market_value"))

# These words mark a total only if the row is the sum of others.
_MAY_BE_A_TOTAL = re.compile(r"\b(all|sum|overall|combined|whole|net assets|portfolio value)\b", re.IGNORECASE)
REPO = re.compile(r"(?<!reverse )\b(repos?|repurchase agreements?)\b", re.IGNORECASE)
_NAMES_OF_CLASSES = [
    spelling
    for name, declared in ASSET_CLASSES.items()
    for spelling in (name, *(declared.other_spellings if name != CASH else ()))  # cash at bank is one holding of cash
]


class Sorted(NamedTuple):
    """A statement's rows, with `SET_ASIDE` marking those that are not holdings."""

    text: pl.DataFrame
    findings: list[Finding]
    wrong_totals: set[int]  # the rows of the totals that do not add up


def parsed_cells(text: pl.DataFrame, sheet: Sheet, layout: Layout) -> pl.DataFrame:
    """The values and classes of some rows, with null for any that cannot be read. The contract reports those later."""
    columns = [name for name in text.columns if name in ("row", VALUE, CLASS, as_written("duration"))]
    return CellParser(ASSETS, text.select(columns), sheet, layout).parsed()


def sorted_rows(text: pl.DataFrame, sheet: Sheet, layout: Layout, accrued: Mapping[int, float]) -> Sorted:
    """Fills in the labels that are written once for a group, names the funds, and checks and marks the totals.

    `accrued` is any income that is shown beside the values, by row. A total may include it or leave it out.
    """
    findings: list[Finding] = []
    labels = [name for name in (DATE, MANAGER, CLASS, FUND) if name in text]
    text = text.with_columns(with_blanks_as_null(text[name]) for name in labels)
    is_total = _marks_of_totals(text, labels, sheet, layout)
    as_sent = text
    for name in labels:
        text = _filled_down(text, name, is_total, findings)
    text = _with_funds_named(text, layout)

    parsed = parsed_cells(text, sheet, layout).select("asset_class", "market_value").rows()
    entries_by_date: dict[str | None, list[Entry]] = defaultdict(list)
    day = None
    for index, (cells, sent) in enumerate(zip(text.to_dicts(), as_sent.select(labels).rows(), strict=True)):
        if not is_total[index] or (cells.get(DATE) and not _names_a_total(cells[DATE])):
            day = cells.get(DATE)  # a total with no date of its own belongs with the rows above it
        own_labels = tuple(filter(None, sent))
        asset_class, value = parsed[index]
        fund, manager = cells.get(FUND), cells.get(MANAGER)
        row, income = cells["row"], accrued.get(cells["row"], 0.0)
        entries_by_date[day].append(
            Entry(index, row, own_labels, asset_class, fund, manager, cells[VALUE], value, income, is_total[index])
        )

    set_aside: set[int] = set()
    wrong_totals: set[int] = set()
    for entries in entries_by_date.values():
        set_aside |= {entry.index for entry in _headings_of_groups(entries)}
        entries = [entry for entry in entries if entry.written is not None]
        holdings = [entry for entry in entries if not entry.is_labelled_total]
        subtotals = _unlabelled_subtotals(holdings, findings)
        holdings = [entry for entry in holdings if entry not in subtotals]
        totals = [entry for entry in entries if entry.is_labelled_total]
        for total in totals:
            if not _is_a_sum(total, holdings, totals):
                if _is_a_holding(total):
                    continue
                wrong_totals.add(total.row)
                findings.append(wrong_total(total.row, total.written, sum(entry.value or 0 for entry in holdings)))
            set_aside.add(total.index)
        set_aside |= {entry.index for entry in subtotals}
        findings += _positive_borrowing(holdings)
        doubted = {row for finding in findings if finding.check for row in finding.rows}
        findings += [finding for finding in possible_totals(holdings) if finding.rows[0] not in doubted]
    marks = pl.Series(SET_ASIDE, [index in set_aside for index in range(len(text))], pl.Boolean)
    return Sorted(text.with_columns(marks) if set_aside else text, list(dict.fromkeys(findings)), wrong_totals)


def codes_for_totals(layout: Layout) -> list[str]:
    """The names that the settings say are those of totals."""
    return [name for name, meaning in layout.codes.get("asset_class", {}).items() if meaning.lower() == TOTAL_CODE]


def _names_a_total(label: str) -> bool:
    return bool(TOTAL_LABEL.search(label) or NAME_OF_A_TOTAL.search(label))


def _marks_of_totals(text: pl.DataFrame, labels: list[str], sheet: Sheet, layout: Layout) -> pl.Series:
    """Whether each row says that it is a total, or the settings say so.

    A name such as "Net asset value" says so only if the row has no class, and there are other rows for it to add up.
    """
    coded = normalised_codes(pl.Series(codes_for_totals(layout), dtype=pl.String)).implode()
    rows = text.select(labels).rows()
    is_total = pl.Series([any(TOTAL_LABEL.search(cell or "") for cell in row) for row in rows])
    for name in labels:
        is_total |= normalised_codes(text[name]).is_in(coded).fill_null(False)
    is_named = pl.Series([any(NAME_OF_A_TOTAL.search(cell or "") for cell in row) for row in rows])
    if not is_named.any() or (is_total | is_named).all() or "asset_class" in layout.values:
        return is_total
    has_a_class = parsed_cells(text, sheet, layout)["asset_class"].is_in(list(ASSET_CLASSES)).fill_null(False)
    return is_total | (is_named & ~has_a_class)


def _filled_down(text: pl.DataFrame, name: str, is_total: pl.Series, findings: list[Finding]) -> pl.DataFrame:
    """Fills a column's blanks from above, if it names each group once. One that repeats its names has real blanks."""
    if name == FUND or (name == CLASS and FUND not in text):
        return text
    cells = text[name].set(is_total, None)
    is_blank = cells.is_null() & ~is_total
    is_repeat = cells == cells.shift()
    if name != DATE and DATE in text:
        is_repeat &= text[DATE].eq_missing(text[DATE].shift())
    is_blank &= cells.forward_fill().is_not_null()
    if name == CLASS:  # a row with no fund of its own may be a subtotal, which is found later
        is_blank &= text[FUND].is_not_null()
    if is_repeat.any() or not is_blank.any():
        return text
    rows = tuple(text.filter(is_blank)["row"].unique(maintain_order=True))
    problem = "is written once for each group of rows, so a blank is taken from the row above"
    column = name.removesuffix(as_written(""))
    findings.append(Finding(problem, "None is needed.", column=column, rows=rows, count=len(rows), severity="note"))
    return text.with_columns(cells.forward_fill().zip_with(is_blank, text[name]).alias(name))


def _with_funds_named(text: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Keeps, as the fund's name, any class that is written as something other than the class's own name."""
    if CLASS not in text:
        return text
    names = text[CLASS].set(normalised_codes(text[CLASS]).is_in(_NAMES_OF_CLASSES).fill_null(True), None)
    if not names.count() or "fund" in layout.values:
        return text
    return text.with_columns((text[FUND].fill_null(names) if FUND in text else names).alias(FUND))


def _positive_borrowing(holdings: Sequence[Entry]) -> Iterator[Finding]:
    """Generates a warning for each repo that adds to the assets. It may be money lent, but is more often borrowed."""
    for entry in holdings:
        if (entry.value or 0) > 0 and entry.asset_class == CASH and REPO.search(entry.fund or ""):
            problem = "is named as repo, which is usually borrowing, but is positive and is added to the assets"
            remedy = "If the money is owed, give it a minus sign."
            yield Finding(problem, remedy, rows=(entry.row,), severity="warning", kind="plausibility", check="repo")


def _headings_of_groups(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Generates each row that has no value, and only names the class or the manager of the funds below it."""
    for entry, below in zip(entries, [*entries[1:], None], strict=True):
        if entry.written is not None:
            continue
        names_a_class = below and below.fund and entry.fund != below.fund and not entry.fund
        names_a_manager = below and entry.manager and entry.manager == below.manager and not entry.asset_class
        if entry.is_labelled_total or (names_a_class and below and _is_in_group(below, entry)) or names_a_manager:
            yield entry


def _is_in_group(fund: Entry, heading: Entry) -> bool:
    return fund.asset_class == heading.asset_class or fund.asset_class not in ASSET_CLASSES


def is_within_rounding(total: float, values: Sequence[float]) -> bool:
    """Whether values add up to a total. Each may have been rounded to a whole number, if that matters little."""
    return abs(total - sum(values)) <= rounding_allowed(total, len(values))


def _runs_beside(entry: Entry, holdings: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Generates each run of the holdings just above a row, and each run of those just below it."""
    above = [other for other in reversed(holdings) if other.index < entry.index]
    below = [other for other in holdings if other.index > entry.index]
    for side in (above, below):
        yield from accumulate(([other] for other in side), list.__add__)


def _adds_up(entry: Entry, rows: Sequence[Entry]) -> bool:
    clean = [row.value or 0.0 for row in rows]
    with_income = [(row.value or 0.0) + row.accrued for row in rows]
    return entry.value is not None and any(is_within_rounding(entry.value, each) for each in (clean, with_income))


def _is_a_sum(total: Entry, holdings: Sequence[Entry], totals: Sequence[Entry]) -> bool:
    """Whether a total is that of all the holdings, of one group of them, or of one class or manager.

    A group reaches to another total, to an end of the statement, or to a change of class or of manager.
    """
    if total.value is None or any(entry.value is None for entry in holdings):
        return True  # the cell that cannot be read is reported instead
    groups = [holdings]
    for run in _runs_beside(total, holdings):
        step = 1 if run[0].index > total.index else -1
        beyond = next((other for other in holdings[::step] if (other.index - run[-1].index) * step > 0), None)
        ends = sorted((run[-1].index, beyond.index if beyond else run[-1].index))
        reaches_a_total = any(ends[0] < other.index < ends[1] for other in totals)
        is_unlike = beyond and (beyond.asset_class, beyond.manager) != (run[-1].asset_class, run[-1].manager)
        is_grand_total = total is totals[-1] and len(totals) == 1 and not _is_qualified(total)
        if not is_grand_total and (beyond is None or reaches_a_total or is_unlike):
            groups.append(run)
    if _is_qualified(total):
        for by in ("asset_class", "manager"):
            names = {getattr(entry, by) for entry in holdings}
            groups += [[entry for entry in holdings if getattr(entry, by) == name] for name in names]
    return any(_adds_up(total, group) for group in groups)


def _is_qualified(total: Entry) -> bool:
    """Whether a total may be of a part only, as "Total equities" and "Sub-total" may and "Total assets" may not."""
    labels = [label for label in total.labels if not NAME_OF_A_TOTAL.search(label)]
    words = {word for label in labels for word in re.findall(r"[^\W\d_]{3,}", label.lower())}
    return bool(words - {"total", "totals", "grand", "assets", "fund", "scheme", "net", "value", "portfolio"})


def _is_a_holding(entry: Entry) -> bool:
    """Whether a row that is no sum is a holding with "total" in its name, such as "Total Stock Market Index"."""
    lengths = [len(label.split()) for label in entry.labels if TOTAL_LABEL.search(label)]
    return entry.asset_class in ASSET_CLASSES and min(lengths, default=0) > 3


def wrong_total(row: int, written: str | None, of_rows: float) -> Finding:
    """The finding for a total that does not add up. In a workspace it holds the scheme back, unless it is waived."""
    return Finding(
        "is taken to be a total, but is not that of the rows above",
        "Check that no row is missing, such as one for accrued income, and that this one is not a record.",
        column="market_value",
        rows=(row,),
        values=(f"{written} against {of_rows:,.2f}",),
        severity="warning",
        check="total",
    )


def _unlabelled_subtotals(holdings: Sequence[Entry], findings: list[Finding]) -> list[Entry]:
    """The rows that are sums of the funds beside them, though they do not say so. Adds a finding for each, or a doubt.

    Such a row has a class or a manager and no fund. One that is as large as its class's funds, but is not their sum,
    may be the subtotal of a list that has lost a fund.
    """
    funds = [entry for entry in holdings if entry.fund and entry.asset_class]
    subtotals, doubtful = [], []
    for entry in holdings:
        if not entry.value:
            continue
        others = [fund for fund in funds if fund is not entry]
        with_manager = [fund for fund in others if entry.manager in (None, fund.manager)]
        in_class = [fund for fund in with_manager if fund.asset_class == entry.asset_class]
        is_sum_of_class = bool(in_class) and _adds_up(entry, in_class)
        is_round = entry.value % 1000 == 0  # round amounts often add up by chance
        if entry.is_named_like_a_total and not is_round:
            plain = [other for other in holdings if not other.is_named_like_a_total and other not in subtotals]
            plain = [other for other in plain if entry.manager in (None, other.manager)]
            runs = [plain, *_runs_beside(entry, plain)]
            if any(_adds_up(entry, run) for run in runs if len(run) > 1 or run == plain):
                subtotals.append(entry)
        elif not entry.asset_class or (entry.fund and _MAY_BE_A_TOTAL.search(entry.fund)):
            classed = [other for other in holdings if other.asset_class and other is not entry]
            if any(_adds_up(entry, run) for run in _runs_beside(entry, classed) if len(run) > 1 or not entry.fund):
                subtotals.append(entry)
        elif not entry.fund or entry.fund == entry.manager:
            if is_sum_of_class:
                subtotals.append(entry)
            elif in_class and entry.asset_class != CASH and entry.value > 0.98 * sum(f.value or 0 for f in in_class):
                doubtful.append(entry)
        elif (is_sum_of_class and len(in_class) > 1) or (len(others) > 2 and _adds_up(entry, others)):
            holds_back = entry.is_named_like_a_total or not is_round
            findings.append(possible_total(entry, "is the sum of the funds beside it", holds_back))

    # One row that equals one fund may be a second holding of the same size, unless other rows show the pattern.
    sizes = [sum(fund.asset_class == entry.asset_class for fund in funds) for entry in subtotals]
    if sizes == [1] and subtotals[0].asset_class and not subtotals[0].fund:
        subtotals, doubtful = [], doubtful + subtotals
    findings += [_possible_subtotal(entry) for entry in doubtful]
    if subtotals:
        rows = tuple(dict.fromkeys(entry.row for entry in subtotals))
        problem = "is the sum of the funds beside it, so is taken to be a subtotal and is not added"
        findings.append(Finding(problem, "None is needed.", rows=rows, count=len(rows), severity="note"))
    return subtotals


def _possible_subtotal(entry: Entry) -> Finding:
    """The finding on a row that has a class and no fund, and may be the subtotal of that class."""
    return Finding(
        "may be a subtotal of the funds beside it, which would then be counted twice",
        'If it is, start its name with "Total". If it is a holding, give it a name of its own as a fund.',
        rows=(entry.row,),
        values=(str(entry.written),),
        severity="warning",
        kind="plausibility",
        check="total",
    )
