"""Gathers the tables of factors from which one member's expected payments for past service can be rebuilt.

A section is one set of the scheme's rules. It pays lump sums, or a pension that is made up of tranches. An `Outlook`
gives the basis and the valuation date.
"""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.factor_tables import single_payments
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.liabilities.pensions import Pensions
from fundline.models.liabilities.tranche_workings import TrancheWorkings


class Workings(NamedTuple):
    """The tables for one tranche, or for a section's lump sums."""

    benefit: str  # the name of the tranche, or "lump_sum"
    starts: pl.DataFrame  # the ways in which a pension can start; empty for lump sums
    payments: list[pl.DataFrame]  # each has `line`, `year`, some factors, `payment` and `discount_factor`


def member_workings(
    section: Pensions | LumpSums, outlook: Outlook, leaving: bool, each_payment: bool
) -> Iterator[Workings]:
    """Generates the workings of a section that has just one member. With `leaving`, an active leaves service now.

    With `each_payment`, the payments have a row for each day on which they are made.
    """
    if isinstance(section, LumpSums):
        yield Workings("lump_sum", pl.DataFrame(), list(_lump_sums(section, outlook, leaving, each_payment)))
        return
    service = section.service_counted(outlook.now, leaving)
    for tranche, growth in section.with_growth(outlook, outlook.now):
        workings = TrancheWorkings(tranche, growth, service, each_payment)
        yield Workings(tranche.tranche.name, workings.starts(), list(workings.payments()))


def _lump_sums(section: LumpSums, outlook: Outlook, leaving: bool, each_payment: bool) -> Iterator[pl.DataFrame]:
    for cause, times, chance, salary, multiple, service in section.factors_by_cause(outlook, leaving):
        factors = {
            "chance": chance * outlook.due(times),
            "salary": salary,
            "multiple": multiple,
            "service": service,
            "discount_factor": outlook.discount_before_retirement(times),
        }
        yield single_payments(f"on {cause}", times - outlook.now, factors, each_payment)
