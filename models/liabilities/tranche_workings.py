"""Shows one member's payments from a tranche as tables of factors, for a member's trace.

The factors are those of the valuation itself, run for a section with just that member. A commencement is one way in
which the pension can start (see `commencements.py`), and a line is the commencements that are shown together, such as
all those in ill health. A term is the years from the valuation date. For a line of pensions,

    to member = starting pension * increases * part of year * kept * (survival + guarantee)
    to spouse = starting pension * increases * part of year * spouse fraction * spouse chance

A row covers the pay days in one year on which the pension and its increases are the same. Its other factors are means
over those days and over the line's commencements, each weighted by the amounts to which the factor applies.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.liabilities import start_workings as starts
from fundline.models.liabilities.annuities import FOR_LIFE
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.factor_tables import single_payments
from fundline.models.liabilities.flows import years_of_payment
from fundline.models.liabilities.increasing_pensions import IncreasingPensions
from fundline.models.liabilities.refunds import refund_chances
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import TranchePayments
from fundline.models.liabilities.tranche_values import TrancheValuer

_ROUNDING_ERROR = 1e-10  # as a share of the member's pensions in the tranche
_LINES = {  # by cause. Every other cause is in the line "pension".
    starts.ILL_HEALTH: "pension in ill health",
    starts.DEATH: "spouse's pension on death before retirement",
    starts.CASH_ON_DEATH: "cash on death in deferment",
    starts.STEP_UP: "step-up at GMP age",
}


class _Line(NamedTuple):
    name: str
    pensions: IncreasingPensions
    commencements: Ints


class TrancheWorkings:
    """The workings of one tranche. With `each_payment`, a row has one pay day, and not up to a year of them."""

    def __init__(
        self, tranche: TranchePayments, growth: TrancheGrowth, service: ServiceCounted, each_payment: bool
    ) -> None:
        self._tranche = tranche
        self._growth = growth
        self._service = service
        self._each_payment = each_payment
        self._outlook = growth.outlook
        self._valuer = TrancheValuer(tranche, growth.outlook)
        self._expected = tranche.expected(growth, service)
        self._starting: Floats = np.sum([part.pensions for part in self._expected.pensions], axis=0)
        self._negligible = _ROUNDING_ERROR * np.abs(self._starting).sum()
        self._causes = np.array(starts.causes(tranche))

        # A spouse who is widowed before the member retires has the whole of a pension of their own.
        self._is_spouses = self._causes == starts.DEATH
        commencements = tranche.commencements
        self._married = commencements.spouses.chance_of_spouse(commencements.cell, commencements.year_retired)
        fraction = commencements.spouse_fractions()[commencements.cell]
        can_leave_spouse = (self._married > 0) & (self._causes != starts.CASH_ON_DEATH)
        self._spouse_fraction = np.where(self._is_spouses, 1.0, fraction * can_leave_spouse)
        self._lines = list(self._divided_into_lines())

    def _divided_into_lines(self) -> Iterator[_Line]:
        """Generates the lines. In each, the pensions have one sign and get the same increases."""
        for position, part in enumerate(self._expected.pensions):
            names = np.array([_LINES.get(cause, "pension") for cause in self._causes], object)
            if position == 1:  # these have the increases for before GMP age
                names[self._causes != starts.STEP_UP] += ", started before GMP age"
            names[part.pensions < 0] = "replaced at GMP age"
            is_paid = np.abs(part.pensions) > self._negligible
            for name in dict.fromkeys(names[is_paid]):
                yield _Line(name, part, np.flatnonzero(is_paid & (names == name)))

    def starts(self) -> pl.DataFrame:
        """A row for each way in which the pension can start, with its factors and its terms.

        An amount that is no product of the factors, such as a step-up of GMP, has a row in which they are null.
        """
        factored = starts.start_factors(self._tranche, self._growth, self._service)
        count = len(self._starting)
        explained = sums_by(factored["commencement"].to_numpy(), factored["starting_pension"].to_numpy(), count)
        tables = [factored.clear().with_columns(line=pl.lit(""))]
        for name, part, commencements in self._lines:
            unfactored = pl.DataFrame(
                {"commencement": commencements, "starting_pension": (part.pensions - explained)[commencements]}
            )
            rows = [
                factored.filter(pl.col("commencement").is_in(commencements.tolist())),
                unfactored.filter(pl.col("starting_pension").abs() > self._negligible),
            ]
            tables.append(pl.concat(rows, how="diagonal").with_columns(line=pl.lit(name)))
        table = pl.concat(tables).join(self._terms_of_pensions(), on="commencement", maintain_order="left")
        is_remainder = pl.col("chance").is_null() & (pl.col("cause") != starts.STEP_UP)
        remark = (
            pl.when("is_granted").then(pl.lit(", service granted")).when(is_remainder).then(pl.lit(", not factored"))
        )
        table = table.sort("commencement", "left_at", maintain_order=True).with_columns(
            cause=pl.col("cause") + remark.fill_null(""),
            cash=pl.col("starting_pension") * pl.col("cash_multiple"),
        )
        first = ("line", "cause", "age", "share", "left_at", "start_age", "term", *starts.FACTORS, "starting_pension")
        return table.select(*first, pl.exclude(*first, "commencement", "is_granted"))

    def _terms_of_pensions(self) -> pl.DataFrame:
        """A row for each commencement, with what is needed to follow its lives."""
        commencements = self._tranche.commencements
        cell = commencements.cell
        year = commencements.year
        spouses = commencements.spouses
        terms = commencements.annuities.terms()
        age = self._tranche.cells.age[cell]
        has_spouse = self._spouse_fraction > 0
        is_married_at_start = has_spouse & ~self._is_spouses & ~spouses.married_at_death[cell]
        columns = {
            "commencement": np.arange(len(cell)),
            "cause": self._causes,
            "age": age,
            "start_age": age + year,
            "term": year - self._outlook.now,
            "stop_term": np.where(terms.stop < FOR_LIFE, terms.stop / 12 - self._outlook.now, np.nan),
            "guarantee_years": np.maximum(terms.guarantee - terms.years_retired, 0),
            "spouse_fraction": self._spouse_fraction,
            "married": np.where(is_married_at_start, self._married, np.nan),
            "spouse_age": np.where(has_spouse, age + year + spouses.older_by[cell], np.nan),
            "cash_multiple": commencements.cash,
        }
        return pl.DataFrame(columns).fill_nan(None)

    def payments(self) -> Iterator[pl.DataFrame]:
        """Generates a table for each line of pensions, of cash and of refunds."""
        chances = self._chances()
        for line in self._lines:
            yield self._pension_rows(line, chances)
        yield from self._cash()
        yield from self._refunds()

    def _chances(self) -> dict[str, Floats]:
        """The chances that each commencement's payments are made. Shapes are (commencements, months)."""
        annuities, matrix = self._tranche.commencements.annuities, self._tranche.payment_matrix
        terms = annuities.terms()
        is_members = ~self._is_spouses & (self._causes != starts.CASH_ON_DEATH)
        alone = terms._replace(member_share=is_members, reversion=0.0)
        survival = annuities.rates(alone._replace(guarantee=0), matrix)
        to_spouse = terms._replace(member_share=self._is_spouses, reversion=self._married * is_members)
        return {
            "survival": survival,
            "guarantee": annuities.rates(alone, matrix) - survival,
            "spouse_chance": annuities.rates(to_spouse, matrix),
        }

    def _increases_since_start(self, line: _Line) -> Floats:
        """The growth of each of a line's pensions since it started. Shape (the line's commencements, months)."""
        part, chosen = line.pensions, line.commencements
        yearly_amounts = np.outer(part.units[chosen], part.unit_level.ravel())
        if part.top_up is not None:
            commencements = self._tranche.commencements
            assert commencements.first_increases
            topped_up = commencements.first_increases.months_topped_up(self._tranche.payment_year)
            is_first_year = np.arange(len(part.unit_level)) == commencements.year[chosen, None]
            yearly_amounts += part.top_up[chosen, None] * np.kron(is_first_year, topped_up)
        increases: Floats = yearly_amounts / part.pensions[chosen, None]
        return increases

    def _pension_rows(self, line: _Line, chances: dict[str, Floats]) -> pl.DataFrame:
        tranche, annuities = self._tranche, self._tranche.commencements.annuities
        times = tranche.payment_year.times(annuities.years).ravel()
        part_of_year = np.tile(tranche.payment_year.share_paid, annuities.years) * self._outlook.due(times)
        days = np.flatnonzero(part_of_year)
        part_of_year = part_of_year[days]
        terms = times[days] - self._outlook.now

        # These have shape (the line's commencements, pay days), or one column if they do not change.
        chosen = np.ix_(line.commencements, days)
        pension = (
            line.pensions.pensions[line.commencements, None] * annuities.share_payable(tranche.payment_matrix)[chosen]
        )
        increases = self._increases_since_start(line)[:, days]
        kept = np.reshape(annuities.terms().member_share, (-1, 1))[line.commencements]
        fraction = self._spouse_fraction[line.commencements, None]
        survival, guarantee, spouse_chance = (chance[chosen] for chance in chances.values())
        if_certain = pension * increases * part_of_year
        expected = if_certain * (kept * (survival + guarantee) + fraction * spouse_chance)

        first_days = np.flatnonzero(self._starts_a_row(terms, pension * increases))
        last_days = np.append(first_days, len(days))[1:] - 1

        def mean(values: Floats, weights: Floats) -> Floats:
            total_weight = np.add.reduceat(weights.sum(axis=0), first_days)
            total = np.add.reduceat((values * weights).sum(axis=0), first_days)
            means: Floats = np.divide(total, total_weight, out=np.zeros(len(total)), where=total_weight != 0)
            return means

        table = pl.DataFrame(
            {
                "line": line.name,
                "year": years_of_payment(terms[first_days]) + 1,
                "first_term": terms[first_days],
                "last_term": terms[last_days],
                "starting_pension": pension.sum(axis=0)[first_days],
                "increases": mean(increases, pension * part_of_year),
                "part_of_year": np.add.reduceat(part_of_year, first_days),
                "kept": mean(kept, if_certain),
                "survival": mean(survival, if_certain),
                "guarantee": mean(guarantee, if_certain),
                "spouse_fraction": mean(fraction, if_certain),
                "spouse_chance": mean(spouse_chance, if_certain * fraction),
            }
        )
        amount = pl.col("starting_pension") * pl.col("increases") * pl.col("part_of_year")
        table = table.with_columns(
            to_member=amount * pl.col("kept") * (pl.col("survival") + pl.col("guarantee")),
            to_spouse=amount * pl.col("spouse_fraction") * pl.col("spouse_chance"),
        )
        table = table.with_columns(
            payment=pl.col("to_member") + pl.col("to_spouse"),
            discount_factor=mean(self._valuer.discount_factors()[chosen], expected),
        )
        return table.filter(pl.col("payment") != 0)

    def _starts_a_row(self, terms: Floats, yearly_amounts: Floats) -> Flags:
        """Whether each pay day is the first of a year, or the first on which some pension has a new amount."""
        is_first = np.ones(len(terms), np.bool_)
        if not self._each_payment:
            is_same_amount = np.isclose(yearly_amounts[:, 1:], yearly_amounts[:, :-1], rtol=1e-12, atol=0).all(axis=0)
            is_first[1:] = ~is_same_amount | (np.diff(years_of_payment(terms)) > 0)
        return is_first

    def _cash(self) -> Iterator[pl.DataFrame]:
        """Generates the instalments of the cash that is due on each birthday: share * cash * interest."""
        commencements = self._tranche.commencements
        due = pl.DataFrame(
            {
                "line": np.where(
                    self._causes == starts.CASH_ON_DEATH, _LINES[starts.CASH_ON_DEATH], "cash on retiring"
                ),
                "year": commencements.year,
                "is_overdue": commencements.is_overdue,
                "cash": self._starting * commencements.cash,
            }
        )
        due = due.filter(pl.col("cash") != 0).group_by("line", "year", "is_overdue").agg(pl.col("cash").sum())
        for line, year, is_overdue, cash in due.sort("line", "year", "is_overdue").iter_rows():
            times, share, interest, discount = self._valuer.cash_instalments(year, is_overdue)
            factors = {"share": share, "cash": cash, "interest": interest, "discount_factor": discount}
            table = single_payments(line, times - self._outlook.now, factors, self._each_payment)
            yield table.insert_column(2, pl.lit(year - self._outlook.now).alias("due_term"))

    def _refunds(self) -> Iterator[pl.DataFrame]:
        """Generates any refunds of contributions: chance * pension * multiple."""
        tranche, exits = self._tranche, self._tranche.commencements.exits
        if not (self._expected.refunds and exits and tranche.refund_multiple):
            return
        times, chances = refund_chances(exits.decrements, self._service)
        accrued = tranche.accrual(tranche.amounts, exits, self._growth, self._service).accrued(Moments.exactly(times))
        shares = starts.cell_shares(tranche.cells)[tranche.cells.unretired_slice]
        cells = np.flatnonzero(shares)
        all_times = np.tile(times, len(cells))
        factors = {
            "chance": (chances * shares[:, None])[cells].ravel() * self._outlook.due(all_times),
            "pension": (accrued[cells] / shares[cells, None]).ravel(),
            "multiple": tranche.refund_multiple,
            "discount_factor": self._outlook.discount_before_retirement(all_times),
        }
        yield single_payments("refund of contributions", all_times - self._outlook.now, factors, self._each_payment)
