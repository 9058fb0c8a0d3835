"""Adds to a member's trace the factors from which each payment can be rebuilt.

The factors come from the valuation's own code, run for one row of the extract at a time. They are then set against the
member's payments in each year, and any difference is reported. docs/member-trace.md describes each factor.
"""

import polars as pl

from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.member_workings import member_workings
from fundline.models.liabilities.membership import Membership
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.valuation.basis_valuation import BasisValuation

_ROUNDING_ERROR = 1e-9  # as a share of the member's liability


def projection_of(members: pl.DataFrame, valuation: BasisValuation) -> DemographicProjection:
    """The valuation's own projection, for just some rows of its extract."""
    extract, lives = valuation.extract, valuation.demographic_basis
    assert isinstance(extract, MemberExtract) and lives
    history = (extract.membership_for_ppf if lives.ppf else extract.membership).history
    membership = Membership(members, extract.benefits, extract.date, history)
    return DemographicProjection(membership, lives.demography, lives.ppf)


def with_workings(calculation: Row, valuation: BasisValuation, member_id: str, each_payment: bool = False) -> Row:
    """A member's calculation, with the `starts` of the pensions, and with `workings` and `unexplained` in each year.

    With `each_payment`, the workings have a row for each day on which a payment is made.
    """
    outlook = valuation.liabilities.outlook
    discount_factor = pl.col("discount_factor") * (1 + calculation["expense_loading"]) * calculation["adjustment"]
    member_rows = valuation.extract.frame.filter(member_id=member_id)
    starts: list[Row] = []
    payments: list[Row] = []
    for record, row in zip(calculation["records"], member_rows.iter_slices(1), strict=True):
        (section,) = projection_of(row, valuation).sections
        for workings in member_workings(section, outlook, valuation.resolved_basis.actives_leave, each_payment):
            labels = {"row": record["row"], "benefit": workings.benefit}
            starts += [labels | start for start in workings.starts.to_dicts()]
            for table in workings.payments:
                valued = table.with_columns(discount_factor, present_value=pl.col("payment") * discount_factor)
                payments += [labels | payment for payment in valued.to_dicts()]

    negligible = _ROUNDING_ERROR * calculation["liability"]
    years = [_year_with_workings(year, payments, negligible) for year in calculation["years"]]
    return calculation | {"starts": starts, "years": years}


def _year_with_workings(year: Row, payments: list[Row], negligible: float) -> Row:
    in_year = [row for row in payments if row["year"] == year["year"]]
    unexplained = {}
    for total, column in (("payments", "payment"), ("present_value", "present_value")):
        difference = year[total] - sum(row[column] for row in in_year)
        unexplained[total] = difference if abs(difference) > negligible else 0.0
    return year | {"workings": in_year, "unexplained": unexplained}
