"""Decides which members a scheme's insured annuities (a buy-in) cover, in any extract of members.

An extract can name them, in its column `insured`. Otherwise they are the members with the statuses in `assets.insured`.
A policy covers the people for whom it was bought, so a member who retires later does not become insured. Such members
are found by `assets.insured_retired_by`, or else by comparing the extract with the one from when the policy was held.

A member's share is 1 if the member is insured in full, and 0 if not at all.
"""

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.checks.member_rules import IS_ACTIVE, IS_PENSIONER
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract, MemberExtract

_RETIRED_BY = "assets.insured_retired_by"


def names_insured_members(extract: Extract) -> bool:
    """Whether the extract has anything in its column `insured`."""
    return has_values(extract.frame, "insured")


def insured_part(extract: Extract, when_bought: Extract, assumptions: Assumptions) -> Extract | None:
    """The insured members of `extract`, as an extract of their own, or None if it has none.

    `when_bought` is the extract that was in force when the policy was held. It may be `extract` itself.
    """
    inputs: dict[str, Node] = {"statuses": assumptions.source("assets.insured")}
    has_last_day = assumptions.scheme_settings.assets.insured_retired_by is not None
    if has_last_day:
        inputs["retired_by"] = assumptions.source(_RETIRED_BY)
    shares = _shares(extract, assumptions)
    how = "as named in the extract" if names_insured_members(extract) else "by status"

    says_who_is_insured = names_insured_members(extract) or (has_last_day and not names_insured_members(when_bought))
    if isinstance(extract, MemberExtract) and when_bought.date < extract.date and not says_who_is_insured:
        shares = _as_when_bought(extract, shares, when_bought, _shares(when_bought, assumptions))
        inputs["earlier_members"] = when_bought.source(None)
        how = f"as they were at {when_bought.date}"

    count = (shares > 0).sum()
    if not count:
        return None
    return extract.part(shares, Source(f"the insured, {how}", f"{count:,} rows", inputs=inputs))


def nobody_insured(extract: Extract, when_bought: Extract, assumptions: Assumptions) -> Refusal:
    """The refusal of annuities that cover nobody in an extract."""
    problem = "the statement has insured annuities, but no member has a status that they cover"
    remedy = "Name the statuses as insured under [assets]."
    if names_insured_members(extract) or when_bought.date < extract.date:
        problem = f"the statement has insured annuities, but nobody in the extract of {extract.date} is insured"
        remedy = "Mark the members in the extract's column insured, or add a statement without the annuities."
    return Refusal(Finding(problem, remedy, assumptions.file.name))


def _shares(extract: Extract, assumptions: Assumptions) -> pl.Series:
    """Each row's insured share, going only by this extract and the settings."""
    rows = extract.frame
    if not extract.statuses:  # supplied cash flows that are not split by status are all taken to be insured
        by_status = pl.lit(True)
    else:
        by_status = pl.col("status").cast(pl.String).is_in(assumptions.scheme_settings.assets.insured)
    if names_insured_members(extract):
        # The default statuses would insure every pensioner who was left off a list of the insured.
        by_status &= assumptions.is_given("assets.insured")
    named = optional_column(rows, "insured", pl.String)
    by_status &= ~_retired_too_late(extract, by_status & named.is_null(), assumptions)

    is_insured = (named == "yes").fill_null(by_status)
    share = pl.when(is_insured).then(optional_column(rows, "insured_share").fill_null(1.0)).otherwise(0.0)
    return rows.with_columns(share=share)["share"]


def _retired_too_late(extract: Extract, covered_by_status: pl.Expr, assumptions: Assumptions) -> pl.Expr:
    """Whether each member is a pensioner who retired after `assets.insured_retired_by`. Refuses if that is unknown."""
    settings = assumptions.scheme_settings.assets
    if settings.insured_retired_by is None:
        return pl.lit(False)
    file, key = assumptions.place(_RETIRED_BY)
    if not isinstance(extract, MemberExtract):
        problem = f"{key} needs member data, and cannot be applied to [projections]"
        raise Refusal(Finding(problem, "Remove the key, and give assets.insured_share.", file))
    if "deferred" in settings.insured or "pensioner" not in settings.insured:
        problem = f"{key} is for a policy that covers pensioners, and no deferred members"
        raise Refusal(Finding(problem, "Remove the key, or change assets.insured.", file))
    if extract.date <= settings.insured_retired_by:
        return pl.lit(False)

    date_retired = optional_column(extract.frame, "date_retired", pl.Date)
    undated = extract.frame.filter(covered_by_status & IS_PENSIONER & date_retired.is_null()).height
    if undated:
        pensioners = "1 pensioner has" if undated == 1 else f"{undated:,} pensioners have"
        problem = f"{key} is set, but {pensioners} no date_retired in the extract of {extract.date}"
        remedy = "Give the dates, or mark those members yes or no in the column insured."
        raise Refusal(Finding(problem, remedy, file))
    return IS_PENSIONER & (date_retired > settings.insured_retired_by).fill_null(False)


def _as_when_bought(extract: Extract, shares: pl.Series, when_bought: Extract, shares_then: pl.Series) -> pl.Series:
    """Gives each member the share that they had in the earlier extract, whatever their status has since become.

    Members who are new since then, such as the widows of pensioners, keep their `shares`.
    """
    earlier = when_bought.frame.select("member_id", share_then=shares_then)
    members = extract.frame.select("member_id", "status", share=shares)
    members = members.join(earlier, on="member_id", how="left", maintain_order="left")
    share = pl.when(IS_ACTIVE).then(0.0).otherwise(pl.coalesce("share_then", "share"))
    return members.select(share=share)["share"]
