"""Turns an extract that has a row for each member and tranche into one with a row for each member.

    member_id  sex  tranche  pension                 member_id  sex  pension_pre97  pension_post97
    7          F    pre97    1000        becomes     7          F    1000           5200
    7               post97   5200

A member's other cells must agree on all their rows, or be blank. The member keeps the number of their first row.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.parse_cells import is_more_than_nil, standard_codes, with_blanks_as_null
from fundline.pipelines.readers.source_columns import normalised_heading
from fundline.pipelines.readers.usual_headings import (
    PENSION,
    TRANCHE,
    tranche_columns,
    tranche_of,
    with_a_row_for_each_tranche,
)
from fundline.pipelines.settings.file_layout import Layout, setting

_ID, _TRANCHE, _PENSION = as_written("member_id"), as_written(TRANCHE), as_written(PENSION)


@dataclass(frozen=True, eq=False)
class MemberRows:
    """An extract's text with a row for each member."""

    text: pl.DataFrame
    pension_rows: dict[str, pl.Series]  # by column, the number of the row that gave each member's pension
    findings: list[Finding]


def member_of_each_row(text: pl.DataFrame) -> pl.Series:
    """Each row's member id. A row with nothing but a tranche and a pension belongs to the member above."""
    details = pl.exclude("row", _TRANCHE, _PENSION)
    continues = pl.all_horizontal(details.is_null() | (details == details.forward_fill().shift()).fill_null(False))
    has_no_birth = pl.col(as_written("date_of_birth")).is_null() if as_written("date_of_birth") in text else True
    return text.select(pl.when(continues & has_no_birth).then(pl.col(_ID).forward_fill()).otherwise(_ID)).to_series()


def a_row_for_each_member(text: pl.DataFrame, table: Table, layout: Layout) -> MemberRows:
    """Joins each member's rows. `table` is the usual contract, with a column for each tranche."""
    text = text.with_columns(with_blanks_as_null(column) for column in text.drop("row"))
    text = text.with_columns(member_of_each_row(text).alias(_ID))
    details = [name for name in text.columns if name not in ("row", _TRANCHE, _PENSION)]
    # A row with no id stands alone, so that it is refused as any other would be.
    text = text.with_columns(
        member=pl.when(pl.col(_ID).is_null()).then("row").otherwise(pl.col("row").min().over(_ID)),
        tranche=_tranches(text[_TRANCHE], table, layout),
    )

    pensions = tranche_columns(table)
    cells = [pl.col(name).drop_nulls().first() for name in details]
    for column in pensions:
        is_own = pl.col("tranche") == tranche_of(column)
        cells.append(pl.col(_PENSION).filter(is_own).first().alias(as_written(column.name)))
        cells.append(pl.col("row").filter(is_own).first().alias(column.name))
    members = text.group_by("member", maintain_order=True).agg(cells).rename({"member": "row"})

    note = Finding("has a row for each tranche, and each member's rows are joined", "None is needed.", severity="note")
    findings = [note, *_faults_in_tranches(text, table), *_disagreements(text, details, table, layout)]
    names = [column.name for column in pensions]
    return MemberRows(members.drop(names), {name: members[name] for name in names}, findings)


def _tranches(written: pl.Series, table: Table, layout: Layout) -> pl.Series:
    """The tranche that each row names, by the user's codes or by its name with any spacing. It is null if unknown."""
    names = [tranche_of(column) for column in tranche_columns(table)]
    own_codes = {code.lower(): name for code, name in layout.codes.get(TRANCHE, {}).items()}
    by_spelling = {normalised_heading(name): name for name in names}
    meanings = {
        code: by_spelling.get(normalised_heading(own_codes.get(code.lower(), code)))
        for code in written.drop_nulls().unique()
    }
    return written.replace_strict(meanings, default=None, return_dtype=pl.String)


def _faults_in_tranches(text: pl.DataFrame, table: Table) -> Iterator[Finding]:
    names = ", ".join(tranche_of(column) for column in tranche_columns(table))
    example = setting(table.name, ("codes", TRANCHE, "CODE"), "TRANCHE")
    unknown = text.filter(pl.col("tranche").is_null() & is_more_than_nil(text[_PENSION]))
    if not unknown.is_empty():
        remedy = f"Use one of: {names}. Describe any other under [benefits.tranches], or map its code as in {example}."
        remedy += " Remove any row that is only the total of a member's other rows."
        yield with_rows(Finding("is not a tranche of the scheme", remedy, column=TRANCHE), unknown, _TRANCHE)
    repeated = text.filter(pl.col("tranche").is_not_null() & pl.struct("member", "tranche").is_duplicated())
    if not repeated.is_empty():
        problem = "more than one row has the same member_id and tranche"
        remedy = "If both are owed, give their sum in one row, or give each a tranche. If one is a copy, remove it."
        yield with_rows(Finding(problem, remedy, column=TRANCHE), repeated, _TRANCHE)


def _disagreements(text: pl.DataFrame, details: list[str], table: Table, layout: Layout) -> Iterator[Finding]:
    """Generates an error for each column in which one member's rows differ. Codes are compared by their meaning."""
    for column in with_a_row_for_each_tranche(table).columns:
        name = as_written(column.name)
        if name not in details:
            continue
        values = text[name]
        if column.type == "code":
            values = standard_codes(column, values, layout.codes.get(column.name, {}))
        compared = text.with_columns(value=values)
        differing = compared.filter((pl.col("value").min() != pl.col("value").max()).over("member"))
        if not differing.is_empty():
            remedy = "Make them agree, or fill in only the first. If they are two people, give each their own id."
            finding = Finding("differs between the rows of one member", remedy, column=column.name)
            yield with_rows(finding, differing, name)
