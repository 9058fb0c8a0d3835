"""Steps from last month's liability to this month's on one basis, changing one thing at a time.

The analysis of change reports the steps. Liability-driven investments (LDI) and insured annuities also use the steps,
since those assets move with the liability. A valuation that is only a step is labelled with a "scenario", such as
"as expected", so that its figures can be traced but are not listed among the results.

Amounts are `Term`s: numbers that carry their formulas and inputs. A `Source` lists the inputs behind a basis.
"""

from dataclasses import replace
from functools import cached_property

from fundline.models.dates import months_between
from fundline.models.economy.outlook import Outlook
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.valuation.resolved_basis import ResolvedBasis


class LiabilityRollForward:
    """A month's chain of valuations. All use last month's membership data, and each keeps the earlier steps' changes.

    1. `opening` is the valuation at the end of last month. The chain may also run between any two days in a month.
    2. `expected` is a month later, with everything as the opening basis expected.
    3. `with_actual_inflation` has the month's actual prices and salaries.
    4. `with_closing_yields` discounts at the closing market's yields, plus the premiums that were expected.
    5. `with_closing_inflation` has the closing market's expectations of inflation and salary growth.
    6. `in_closing_market` has the closing premiums and rates by year. They differ from those expected if the years
       restart each month, or if the premium is variable. Otherwise step 6 is step 5 itself.
    7. `on_closing_assumptions` has any new assumptions for the basis. If there are none, it is step 6 itself.

    Each difference between neighbouring steps has one cause. If steps 2 to 5 give liabilities of 100.2, 100.5, 97.5 and
    98.5, then actual inflation has added 0.3, yields have taken off 3.0, and expected inflation has added 1.0.

    `valuation.varied(scenario, ...)` values the same members at the same date, with only the named inputs replaced. So
    steps 2 to 5 are made from step 6, by putting back what the opening basis expected. Each is valued when it is first
    wanted, since the roll-forward of insured annuities needs none of them.
    """

    def __init__(
        self,
        opening: BasisValuation,
        in_closing_market: BasisValuation,
        on_new_assumptions: BasisValuation | None,
        opening_assumptions: Assumptions,
    ) -> None:
        self.opening = opening
        self.in_closing_market = in_closing_market
        self.on_closing_assumptions = on_new_assumptions or in_closing_market
        self.opening_assumptions = opening_assumptions
        self._months = months_between(opening.record.date, in_closing_market.record.date)

    @cached_property
    def expected(self) -> BasisValuation:
        years = self.in_closing_market.since_extract.experience.years
        indices = self.opening_assumptions.scheme_settings.indices
        experience = self.opening.liabilities.outlook.expected_up_to(years, indices)
        return self.in_closing_market.varied(
            "as expected",
            resolved_basis=self._opening_basis_a_month_on,
            since_extract=ExperienceSinceExtract(experience, self.opening.since_extract.inputs),
        )

    @cached_property
    def with_actual_inflation(self) -> BasisValuation:
        return self.in_closing_market.varied("with actual inflation", resolved_basis=self._opening_basis_a_month_on)

    @cached_property
    def with_closing_yields(self) -> BasisValuation:
        opening_basis = self._opening_basis_a_month_on
        closing_basis = self.with_closing_inflation.resolved_basis
        inputs = {"inflation": opening_basis.source, "discount": closing_basis.source}
        resolved_basis = replace(
            closing_basis,
            basis=opening_basis.basis.discounting_as(closing_basis.basis),
            source=Source("the opening basis, with the closing discount rates", inputs=inputs),
        )
        return self.in_closing_market.varied("with the closing yields", resolved_basis=resolved_basis)

    @cached_property
    def with_closing_inflation(self) -> BasisValuation:
        return _with_expected_premiums(self.in_closing_market, self.opening, self._months)

    @cached_property
    def _opening_basis_a_month_on(self) -> ResolvedBasis:
        """The rates that the opening basis implied for the time from the closing day onwards."""
        opening_basis = self.opening.resolved_basis
        return replace(
            opening_basis,
            basis=opening_basis.basis.months_on(self._months),
            source=Source("the opening basis, a month on", inputs={"opening_basis": opening_basis.source}),
        )

    @cached_property
    def change_from_actual_inflation(self) -> Term:
        """The change in the liability because the month's prices and salaries differed from those expected."""
        return liability_change(self.expected, self.with_actual_inflation)

    @cached_property
    def change_from_actual_prices(self) -> Term:
        """The change in the liability because the month's prices alone differed from those that the market implied.

        This is what an inflation hedge covers. Salaries are taken to keep their expected margin over prices. Suppose
        that prices were expected to rise by 0.2% and salaries by 0.3%, and that prices in fact rose by 0.5%. Salaries
        are then taken to have risen by about 0.6%, whatever they really did.

        Two assumptions make a liability drift even when prices do just what the market implied, and are left out. One
        is an inflation risk premium. The other is volatility, since caps and floors lose a month of their time value.
        """
        opening_basis = self.opening.resolved_basis
        settings = self.opening_assumptions.scheme_settings
        actual = self.with_actual_inflation.since_extract
        outlook = self.opening.liabilities.outlook
        if opening_basis.inflation_premium:
            outlook = Outlook(outlook.basis.shifted(inflation=opening_basis.inflation_premium), outlook.experience)

        before = self.expected
        if opening_basis.inflation_premium or opening_basis.basis.inflation_volatility:
            implied = outlook.expected_up_to(actual.experience.years, settings.indices)
            as_if_observed = ExperienceSinceExtract(replace(implied, unseen=0.0), self.opening.since_extract.inputs)
            before = self.expected.varied("with the prices that the market implied", since_extract=as_if_observed)

        after = self.with_actual_inflation
        if self.opening.extract.has_salaries:
            experience = outlook.with_actual_prices(actual.experience, settings.headline_index)
            after = after.varied("with actual prices", since_extract=ExperienceSinceExtract(experience, actual.inputs))
        return liability_change(before, after)

    @cached_property
    def change_from_yields(self) -> Term:
        """The change in the liability on moving to the closing discount rates."""
        return liability_change(self.with_actual_inflation, self.with_closing_yields)

    @cached_property
    def change_from_expected_inflation(self) -> Term:
        """The change in the liability on moving to the closing expectations of inflation and salary growth."""
        return liability_change(self.with_closing_yields, self.with_closing_inflation)

    @cached_property
    def change_from_premium(self) -> Term | None:
        """The change in the liability because premiums or rates by year were not as expected, or None if they were."""
        if self.with_closing_inflation is self.in_closing_market:
            return None
        return liability_change(self.with_closing_inflation, self.in_closing_market)


def _with_expected_premiums(closing: BasisValuation, opening: BasisValuation, months: float) -> BasisValuation:
    """The valuation in the closing market, with the premiums and rates by year that the opening basis expected."""
    closing_basis = closing.resolved_basis
    basis = closing_basis.with_premiums_expected_by(opening.resolved_basis, months)
    if basis is None:
        return closing
    inputs = {"market": closing_basis.source, "premiums": opening.resolved_basis.source}
    source = Source("the closing basis, with the opening premiums run on", inputs=inputs)
    return closing.varied(
        "with the expected premiums", resolved_basis=replace(closing_basis, basis=basis, source=source)
    )


def liability_change(before: BasisValuation, after: BasisValuation) -> Term:
    """The liability `after` less the liability `before`, with a different name for each in the formula."""
    liability_after = after.liability.named(f"liability {_label(after)}")
    liability_before = before.liability.named(f"liability {_label(before)}")
    return liability_after - liability_before


def month_interest(opening: BasisValuation, months: float = 1.0) -> Term:
    """The rate of interest for the month after a valuation, or a part of it. A rate before retirement is ignored."""
    rate = float(opening.resolved_basis.basis.interest.at(months / 12)) - 1
    return Term(rate, "a month's interest on opening_basis", {"opening_basis": opening.resolved_basis.source})


def _label(valuation: BasisValuation) -> str:
    """The words that identify a valuation in a formula: its scenario, or else its date."""
    return valuation.record.scenario or f"at {valuation.record.date}"
