"""Reads a file with proposed settings, as the monthly run would, and adds up what they give.

The settings are parsed from the very TOML that is printed, so the totals are those that pasting it gives.
"""

import tomllib
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding, Refusal, errors
from fundline.checks.member_nils import missing_amounts
from fundline.checks.member_rules import IS_ACTIVE, is_in_section, pension_columns
from fundline.checks.member_service import doubtful_service
from fundline.checks.members import members_table
from fundline.checks.pensions_at_stake import accrued_pension
from fundline.models.liabilities.benefits import STATUSES, Benefits
from fundline.models.liabilities.optional_columns import optional_column
from fundline.pipelines.mapping.proposal import Proposal
from fundline.pipelines.publishers.observed import observation_errors
from fundline.pipelines.publishers.recognise import read_market_file
from fundline.pipelines.readers.joining import joined, repeated_members
from fundline.pipelines.readers.places import located
from fundline.pipelines.schemes.folder import read_scheme_table
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.firm import MarketFile
from fundline.pipelines.settings.toml_file import validated
from fundline.pipelines.workspace.input_file import InputFile

Row = dict[str, Any]

_PROPOSED = InputFile("the proposed settings", b"")  # only gives error messages something to name


@dataclass(frozen=True, eq=False)
class Trial:
    """What came of reading a file."""

    findings: list[Finding]
    totals: list[Row] = field(default_factory=list)  # none if the file could not be read
    frame: pl.DataFrame | None = None


def _layout(proposal: Proposal) -> Layout:
    return validated(_PROPOSED, tomllib.loads("\n".join(proposal.as_toml("layout")))["layout"], Layout)


def try_extract(
    file: InputFile, proposal: Proposal, benefits: Benefits, at: date, currency: str | None, has_scheme: bool
) -> Trial:
    """Reads an extract. Without a scheme there is no accrual rate, so pensions that are not given are left out."""
    try:
        reading = read_scheme_table(file, members_table(benefits, at), at, _layout(proposal), currency=currency)
    except Refusal as refusal:
        return Trial(list(refusal.findings))
    reading = joined([(file, reading)])
    members = reading.frame
    of_members = [*missing_amounts(members, at, benefits), *doubtful_service(members, at, benefits)]
    if not has_scheme:  # this check compares the pensions with those that the accrual rate gives
        of_members = [finding for finding in of_members if finding.check != "nil_accruing_pension"]
    findings = [*reading.warnings, *repeated_members(file, reading), *located(of_members, reading.parts)]
    return Trial(findings, _membership_totals(members, benefits, at, has_scheme), members)


def _membership_totals(members: pl.DataFrame, benefits: Benefits, at: date, has_scheme: bool) -> list[Row]:
    heads = optional_column(members, "head_count").fill_null(1.0)
    pensions = {column: pl.col(column).fill_null(0) for column in pension_columns(benefits)}
    if has_scheme:
        pensions = dict.fromkeys(pensions, pl.lit(0.0))
        for section in benefits.sections:
            for tranche in section.tranches:
                pensions[tranche.column] += accrued_pension(members, section, tranche, at) * is_in_section(section)
    is_not_given = pl.all_horizontal(pl.lit(bool(pensions)), *(pl.col(column).is_null() for column in pensions))
    rows = members.select(
        "status",
        members=heads,
        **{column: pension * heads for column, pension in pensions.items()},
        payroll=pl.col("salary").fill_null(0) * heads * IS_ACTIVE,
        pensions_not_given=is_not_given * heads,
    )
    by_status = rows.group_by("status").sum().sort(pl.col("status").cast(pl.Enum(STATUSES)))
    total = by_status.sum().with_columns(status=pl.lit("total"))
    return pl.concat([by_status, total]).with_columns(pl.col(pl.Float64).round(2)).to_dicts()


def try_statements(file: InputFile, proposal: Proposal, currency: str | None) -> Trial:
    """Reads a file of statements, and adds up each date's rows by class."""
    try:
        reading = read_scheme_table(file, ASSETS, None, _layout(proposal), currency=currency)
    except Refusal as refusal:
        return Trial(list(refusal.findings))
    value = pl.col("market_value").sum().round(2)
    # Sheets of one date are kept apart, since one may summarise the others. The monthly run works out which it is.
    statement = [name for name in ("date", "sheet") if name in reading.frame]
    by_class = reading.frame.group_by(*statement, "asset_class", maintain_order=True).agg(value)
    whole = by_class.group_by(statement).agg(pl.lit("total").alias("asset_class"), value)
    totals = pl.concat([by_class, whole]).sort(statement, maintain_order=True)
    return Trial(list(reading.warnings), totals.to_dicts(), reading.frame)


def try_export(file: InputFile, proposal: Proposal | None) -> Trial:
    """Reads market data, with no description if `proposal` is None. Gives each series' first and last values."""
    settings = tomllib.loads("\n".join(proposal.as_toml("file")))["file"] if proposal else {"match": "*"}
    try:
        reading = read_market_file(file, validated(_PROPOSED, settings, MarketFile))
    except Refusal as refusal:
        return Trial(list(refusal.findings))
    if reading is None or reading.table not in ("series", "curves"):
        return Trial([])
    findings = [*reading.warnings, *observation_errors(reading, file)]
    if errors(findings):
        return Trial(findings)
    frame = reading.frame.sort("date")
    if reading.table == "curves":  # the shortest and the longest term stand for the rest
        term = pl.col("term")
        frame = frame.filter((term == term.min().over("curve")) | (term == term.max().over("curve"))).sort(
            "term", "date"
        )
        frame = frame.with_columns(series=pl.format("{} curve at {} years", "curve", term.round(2)), value="rate")
    totals = frame.group_by("series", "currency", maintain_order=True).agg(
        dates=pl.len(),
        first_date=pl.first("date"),
        first_value=pl.first("value").round_sig_figs(8),
        last_date=pl.last("date"),
        last_value=pl.last("value").round_sig_figs(8),
    )
    return Trial(findings, totals.to_dicts(), frame)
