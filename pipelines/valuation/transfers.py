"""The liability that leaves with transfers out and other settlements, from an extract until the next one.

Each month's transfers are sized at the month's end, against a valuation that is still without them:

1. On the funding basis, which is the scheme's solvency basis, they release the amount paid, or the amount stated.
2. On every other basis they release the same share of the whole liability.
3. That amount is taken from the deferred members' benefits in proportion, so pensions in payment stay as they were.

For example, 500,000 is paid when the funding basis has a liability of 5m, of which 3m is for deferred members. 83.3% of
their benefits remain. Another basis has 6m, of which 4m is for them. It releases 600,000, which leaves 85%.

A row may name the status whose benefits were settled. The same share of that status then leaves on every basis.

Amounts are `Term`s: numbers that carry their formulas and inputs. `record(name, term)` makes a term into a figure.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Protocol

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_ends, previous_month_end
from fundline.models.liabilities import settlements
from fundline.models.liabilities.settlements import EVERYONE, Statuses
from fundline.models.lineage.terms import Term, greater, total
from fundline.pipelines.market.ages import closing_date
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.ledger import TRANSFERS, Entry, Ledger
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.basis_valuation import PAST_SERVICE, BasisValuation
from fundline.pipelines.valuation.remaining import ALL_REMAIN, Remaining

_NOTE = (
    "Transfers out since the extract are taken from the liability: the amount paid or stated on the solvency basis, "
    "and the same share on other bases."
)


class TransfersOwner(Protocol):
    """What `Transfers` needs from its scheme. `SchemeValuation` provides it."""

    scheme_data: SchemeData

    def basis_valuation(self, basis: str, month: date, extract: Extract | None = None) -> BasisValuation: ...


class Transfers:
    """What remains of each extract's benefits, on each basis, after the transfers out in the cash flow file.

    A day's "period" runs from the end of the month before, or from the extract's date if that is later.
    """

    def __init__(self, owner: TransfersOwner) -> None:
        self._owner = owner
        self._scheme_data = owner.scheme_data
        self._remaining: dict[tuple[str, date, date], Remaining] = {}  # by basis, date of extract, and end of period

    def in_period(self, extract: Extract, day: date) -> list[Entry]:
        """The transfers in the period that ends on a day."""
        ledger = self._scheme_data.ledger
        if ledger is None or not ledger.entries[TRANSFERS]:
            return []
        after = self._start_of_period(extract, day)
        if day <= after:
            return []
        entries = ledger.within(TRANSFERS, after, day)
        return [entry for entry in entries if entry.row[_column_of_release(entry)]]

    def before_period(self, basis: str, extract: Extract, day: date) -> Remaining:
        """What remains of an extract's benefits at the start of the period that ends on a day."""
        ledger = self._scheme_data.ledger
        remaining = ALL_REMAIN
        if ledger and ledger.entries[TRANSFERS]:
            for month in self._months_of_transfers:  # in order, as each rests on the last
                if month <= previous_month_end(day) and self.in_period(extract, month):
                    remaining = self.after_period(basis, extract, month)
        return remaining

    def after_period(self, basis: str, extract: Extract, day: date) -> Remaining:
        """What remains of an extract's benefits on a day whose period has transfers."""
        key = (basis, extract.date, day)
        if key not in self._remaining:
            earlier = self.before_period(basis, extract, day)
            self._remaining[key] = self._work_out_remaining(basis, extract.date, day, earlier)
        return self._remaining[key]

    @cached_property
    def _months_of_transfers(self) -> list[date]:
        """The end of each month in which any part of a transfer is paid, in order."""
        ledger = self._scheme_data.ledger
        assert ledger
        entries = ledger.entries[TRANSFERS]
        return sorted({month for entry in entries for month in month_ends(entry.first_day, entry.last_day)})

    def _start_of_period(self, extract: Extract, day: date) -> date:
        """The day after which a period's transfers count. An extract on the last business day has the whole month."""
        currency = self._scheme_data.assumptions.scheme_settings.currency
        return max(closing_date(extract.date, currency), previous_month_end(day))

    def _work_out_remaining(self, basis: str, extract_date: date, day: date, earlier: Remaining) -> Remaining:
        extract = self._scheme_data.extract(extract_date, benefits_on=day)
        settings = self._scheme_data.assumptions_at(day).scheme_settings
        funding = self._owner.basis_valuation(settings.solvency, day, extract)
        # A basis that was added later has no valuation on the day, so it takes the funding basis's shares by status.
        own = self._owner.basis_valuation(basis, day, extract) if basis in settings.bases else funding
        record = replace(own.record, basis=basis)

        kept_by_group = list(self._shares_kept(extract, funding, own))
        figures = dict(earlier.shares)
        for status in extract.statuses or [None]:
            kept = [share for statuses, share in kept_by_group if status in statuses]
            if not kept:
                continue
            share = kept[0] if len(kept) == 1 else greater(total(kept) - 1, 0)
            if status in earlier.shares:
                share *= earlier.shares[status].named("earlier_share")
            figures[status] = record("share_remaining", share, part=status, remarks=(_NOTE,))
        return Remaining(figures)

    def _shares_kept(
        self, extract: Extract, funding: BasisValuation, own: BasisValuation
    ) -> Iterator[tuple[Statuses, Term]]:
        """Generates each group of members from whom a period's transfers are taken, with the share that they keep."""
        ledger = self._scheme_data.ledger
        assert ledger
        day = funding.record.date
        entries_by_status: dict[str | None, list[Entry]] = defaultdict(list)
        for entry in self.in_period(extract, day):
            entries_by_status[entry.row.get("released_from")].append(entry)

        for status, entries in entries_by_status.items():
            amounts = [
                ledger.amount(entry, _column_of_release(entry), number, self._start_of_period(extract, day), day)
                for number, entry in enumerate(entries, 1)
            ]
            released = funding.record("liability_released", total(amounts), part=status)
            if status:
                yield (status,), _kept_by_named_status(status, released, funding, ledger, entries)
            else:
                yield _kept_by_likeliest_members(released, funding, own, ledger, entries)


def _kept_by_likeliest_members(
    released: Term, funding: BasisValuation, own: BasisValuation, ledger: Ledger, entries: list[Entry]
) -> tuple[Statuses, Term]:
    """The members who are taken to have transferred, and the share of their benefits that they keep on `own` basis."""
    if own is not funding:
        funding_liability = funding.liability.named("funding_liability")
        on_own_basis = settlements.released_on_other_basis(released, funding_liability, own.liability)
        released = own.record("liability_released", on_own_basis)
    value_by_status = own.liabilities.past_service.value_by("status")
    statuses = settlements.statuses_that_transfer(value_by_status, released.value / own.mva_factor)
    liability = _liability_of(statuses, own)
    if released.value >= liability.value:
        problem = f"transfers to {own.record.date} release {released.value:,.0f}, which is all the benefits or more"
        remedy = "Check the amounts and their units, or give the liability that left as liability_released."
        raise _refusal(problem, remedy, ledger, entries)
    return statuses, own.record("share_kept", settlements.share_kept(released, liability))


def _kept_by_named_status(
    status: str, released: Term, funding: BasisValuation, ledger: Ledger, entries: list[Entry]
) -> Term:
    """The share of one status's benefits that a settlement leaves. A buy-out may cost more than all are worth."""
    if funding.liabilities.past_service.value_by("status").get(status, 0.0) <= 0:
        problem = f"settles the benefits of {status} members, and the extract of {funding.extract.date} has none left"
        raise _refusal(
            problem, "Give as released_from the status that the members had in that extract.", ledger, entries
        )
    liability = _liability_of((status,), funding)
    kept: Term = settlements.share_kept(released, liability)
    if kept.value >= 0:
        return funding.record("share_kept", kept, part=status)
    problem = (
        f"would release {released.value:,.0f}, and {status} members' liability at {funding.record.date} is only "
        f"{liability.value:,.0f}, so all their benefits are taken to be settled"
    )
    remedy = 'If some are left, give a smaller liability_released. If none is, waive check "all_settled".'
    warnings = ledger.warning("all_settled", problem, remedy, TRANSFERS, entries)
    return funding.record("share_kept", greater(kept, 0), part=status, remarks=tuple(warnings))


def _liability_of(statuses: Statuses, valuation: BasisValuation) -> Term:
    """How far the liability would fall without some members' benefits. Reserves that are shares of them fall too."""
    liabilities = valuation.liabilities
    flows = liabilities.past_service
    value = flows.value
    if statuses != EVERYONE:
        value = sum(amount for status, amount in flows.value_by("status").items() if status in statuses)
    if liabilities.reserves.follow_benefits:
        others = valuation.extract.projection(valuation.demographic_basis)
        others = others.after_settlements(valuation.remaining.values | dict.fromkeys(statuses, 0.0))
        value -= liabilities.reserves.change(flows, replace(liabilities, projection=others).past_service)
    whose = "all" if statuses == EVERYONE else " and ".join(str(status) for status in statuses)
    return valuation.record_present_value("liability", value, PAST_SERVICE, part=f"{whose} members")


def _column_of_release(entry: Entry) -> str:
    """The column that gives the liability which a transfer releases."""
    return TRANSFERS if entry.row.get("liability_released") is None else "liability_released"


def _refusal(problem: str, remedy: str, ledger: Ledger, entries: list[Entry]) -> Refusal:
    rows = tuple(entry.row["row"] for entry in entries)
    return Refusal(Finding(problem, remedy, ledger.file.name, column=TRANSFERS, rows=rows, count=len(rows)))
