"""Refuses amounts that are in another currency than the scheme's. Fundline has no exchange rates, so converts none."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.amount_groups import Amounts
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.unit_claims import Claim, Standing
from fundline.pipelines.readers.unit_words import is_currency
from fundline.pipelines.settings.file_layout import Layout, setting, where_set

# A column with such a heading says where a fund invests, or how a member is paid, and not what the amounts are in.
_OF_SOMETHING_ELSE = re.compile(r"(?i)local|issue|exposure|trad|class|payment|paid|bank|original|note|comment|remark")
_IN_SCHEMES_CURRENCY = re.compile(r"(?i)(?<![a-z])(base|reporting)(?![a-z])")  # as in "Base value"


def currency_findings(
    claims: Mapping[Amounts, list[Claim]], cells: CellParser, table: Table, layout: Layout, surroundings: Surroundings
) -> Iterator[Finding]:
    """Generates the findings on the currencies that a file claims for each group of its amounts."""
    stated = {
        group: [claim for claim in own if claim.aspect == "currency"]
        for group, own in claims.items()
        if group.column.unit.startswith("currency")
    }
    currency = surroundings.currency
    if layout.currency and currency and layout.currency != currency:
        problem = f"currency {where_set(table.name)} is {layout.currency}, and the scheme's is {currency}"
        yield Finding(problem, f"Give the amounts in {currency}, and remove the key.")
        return
    if layout.currency or currency is None:
        yield from _mixed_signs(stated, cells)
    if currency is None:
        return

    has_own_rows = any(
        claim.standing == Standing.ROW and is_currency(claim.value, currency)
        for own in stated.values()
        for claim in own
    )
    groups_by_fault = defaultdict(list)
    for group, own in stated.items():
        if fault := _foreign_claim(group, own, currency, layout, has_own_rows):
            groups_by_fault[fault].append(group)
    for (claim, is_sure), groups in groups_by_fault.items():
        may_be_schemes = not any(is_currency(each.value, currency) for own in stated.values() for each in own)
        finding = _finding(claim, is_sure, groups, table, layout, currency, may_be_schemes)
        if claim.standing in (Standing.CELL, Standing.ROW):
            rows = _rows_of(groups, cells)
            finding = with_rows(finding, rows.with_columns(words=pl.lit(claim.words)), "words")
        yield finding


def _foreign_claim(
    group: Amounts, claims: list[Claim], currency: str, layout: Layout, has_own_rows: bool
) -> tuple[Claim, bool] | None:
    """The nearest claim that a group is in another currency, and whether it is sure enough to refuse the file."""
    foreign = [claim for claim in claims if not is_currency(claim.value, currency)]
    own = [claim for claim in claims if is_currency(claim.value, currency) and claim.standing != Standing.HINT]
    is_base_value = _IN_SCHEMES_CURRENCY.search(group.source.name)
    if is_base_value or any(
        claim.standing != Standing.ROW or _IN_SCHEMES_CURRENCY.search(claim.place) for claim in own
    ):
        # Beside a value that is said to be in the scheme's currency, a column of currencies says where it is invested.
        foreign = [claim for claim in foreign if claim.standing != Standing.ROW]
    if own:
        foreign = [claim for claim in foreign if claim.standing != Standing.HINT]
    if not foreign:
        return None
    claim = foreign[0]
    if claim.standing == Standing.ROW:
        heading = next(each.heading for each in group.row_units if each.units.currency == claim.value)
        is_ignored = heading.lower() in map(str.lower, layout.ignore)
        is_of_something_else = _OF_SOMETHING_ELSE.search(heading) and "local" not in group.source.name.lower()
        return claim, not (has_own_rows and is_ignored) and not is_of_something_else
    is_overruled = bool(own) and (
        own[0].standing < claim.standing or (claim.is_of_format and own[0].standing == claim.standing)
    )
    return claim, claim.standing != Standing.HINT and not is_overruled


def _finding(
    claim: Claim,
    is_sure: bool,
    groups: list[Amounts],
    table: Table,
    layout: Layout,
    currency: str,
    may_be_schemes: bool,
) -> Finding:
    """`may_be_schemes` says that nothing in the file is in `currency`, so the scheme's own setting may be at fault."""
    columns = list(dict.fromkeys(group.column.name for group in groups))
    named = "dollars" if claim.value == "$" else claim.value
    are = "are" if is_sure else "may be"
    problem = f"by {claim.place}, amounts of {', '.join(columns)} {are} in {named}"
    finding = Finding(
        problem, "None is needed.", column=columns[0] if len(columns) == 1 else None, values=(claim.words,)
    )
    if layout.currency:
        overruled = replace(finding, problem=f"{problem}, but the settings say that they are in {currency}")
        if claim.standing == Standing.ROW or not is_sure:  # the setting settles a doubt, and contradicts nothing
            return replace(overruled, severity="note")
        remedy = 'Remove the setting if the file is right. Otherwise waive check "currency" in decisions.toml.'
        return replace(overruled, remedy=remedy, severity="warning", check="currency")

    remedy = f"Ask for the amounts in {currency}, or convert them."
    if may_be_schemes:
        code = "USD" if claim.value == "$" else claim.value
        others = ", or the code of its own dollar," if claim.value == "$" else ""
        remedy += f' If the whole scheme is in {named}, put currency = "{code}"{others} at the top of scheme.toml.'
    remedy += f" If they are already in {currency}, add {setting(table.name, 'currency', currency)}."
    finding = replace(
        finding, problem=f"{problem}, and so in another currency than the scheme's {currency}", remedy=remedy
    )
    return finding if is_sure else replace(finding, severity="warning", check="currency")


def _mixed_signs(stated: Mapping[Amounts, list[Claim]], cells: CellParser) -> Iterator[Finding]:
    """Generates an error for each column in which some cells have another currency sign than the file's commonest."""
    signs = {group: claim.value for group, own in stated.items() for claim in own if claim.standing == Standing.CELL}
    counts: Counter[str] = Counter()
    for group, sign in signs.items():
        counts[sign] += len(group.cells)
    commonest = max(sorted(counts), key=lambda sign: counts[sign], default="")
    odd_groups = defaultdict(list)
    for group, sign in signs.items():
        if not is_currency(sign, commonest) and not is_currency(commonest, sign):
            odd_groups[group.column.name].append(group)
    for column, groups in odd_groups.items():
        problem = "is in another currency than the file's other amounts"
        finding = Finding(problem, "Give all in the scheme's currency.", column=column)
        yield with_rows(finding, _rows_of(groups, cells), as_written(column))


def _rows_of(groups: list[Amounts], cells: CellParser) -> pl.DataFrame:
    return cells.frame[pl.concat(group.cells["index"] for group in groups).unique().sort()]
