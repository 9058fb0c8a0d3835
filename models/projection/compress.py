"""Condenses a scheme's benefits and salaries into outlines, which are quick enough to value on thousands of paths.

An outline is the expected amounts summed by year, before any growth in prices or salaries. The amounts come from the
monthly valuation's own projection of the members.

Different benefits grow differently, so an outline is a dictionary with an entry for each kind of benefit. The key is
called a stream, and knows which index its amounts grow with. One entry might be:

    lump sums that grow with salaries: 100 in year 0, nil in year 1 and 200 in year 2

Every projection of an actual scheme along economic paths starts here, so this is where a scheme is refused if it has a
benefit rule that the paths would leave out.
"""

from collections.abc import Hashable
from functools import cache, partial

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.liabilities.pensionable_salary import FINAL_SALARY, PensionableSalary
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.liabilities.without_growth import NO_GROWTH, TrancheWithoutGrowth
from fundline.models.projection.career_refunds import CareerRefunds, refunds_by_service
from fundline.models.projection.compressed_benefits import Outline, SinglePayments
from fundline.models.projection.path_growth import PathGrowth
from fundline.models.projection.tranches import PpfTime, TrancheOutliner
from fundline.models.projection.unprojected_rules import check_rules_are_projected


class Outliner:
    """Makes the outlines of one group: a scheme's present members, a year's new entrants, or supplied cash flows.

    Times are in years, and the group's own clock starts at the extract's date, or for entrants when they join.

        origin   when the group's clock starts, measured from the extract's date
        start    the time of the group's first valuation, on the group's clock
        years    as an argument of any method, the time since that first valuation

    For example, the extract is at 31 March 2022 and the study starts on 30 September 2023. The extract's members have
    origin 0 and start 1.5. New entrants have origin 1.5 and start 0. For both, `years` = 2 is 30 September 2025.

    `of_inactive_members` is the outline of the pensions of all but the actives, which no further service changes. At
    the level of the Pension Protection Fund (PPF) it is empty, since those pensions then change with the date of entry.
    """

    def __init__(self, group: DemographicProjection | SuppliedFlows, start: float, origin: float = 0.0) -> None:
        self._group = group
        self._start = start
        self._origin = origin
        self._no_growth = Outlook(NO_GROWTH)
        self._streams: dict[Hashable, SinglePayments] = {}
        self._lump_sum_sections: list[LumpSums] = []
        self._tranches: list[TrancheOutliner] = []
        self.enters_ppf = isinstance(group, DemographicProjection) and group.ppf is not None
        if isinstance(group, DemographicProjection):
            check_rules_are_projected(members.section for members in group.sections)
            self._lump_sum_sections = group.lump_sum_sections
            self._tranches = [TrancheOutliner(tranche, origin) for tranche in group.tranches_without_growth()]
        else:
            # The same service period is asked for at many valuations, so its arrays are kept.
            self._supplied_by_year = cache(partial(self._sum_supplied_by_year, group))

        self.of_inactive_members = Outline()
        if not self.enters_ppf:
            for tranche in self._tranches:
                self.of_inactive_members |= tranche.of_inactive_members(None)
        self._accruing = cache(self._new_accruing)
        self._career_refunds = cache(self._new_career_refunds)

    def accruing(self, years: float, leaving: bool, valuation: int) -> Outline:
        """The outline of the actives' benefits, or of all supplied cash flows, for service up to `years`.

        With `leaving`, the actives are all taken to leave at that time. `valuation` is the time at which the outline
        will be valued. At the PPF's level, the scheme enters the PPF at the later of the two times, and the outline has
        every member's benefits.
        """
        entry = max(years, valuation)
        ppf = PpfTime(self._start + entry, entry - valuation) if self.enters_ppf else None
        return self._accruing(years, leaving, ppf)

    def _new_accruing(self, years: float, leaving: bool, ppf: PpfTime | None) -> Outline:
        until = self._start + years
        if isinstance(self._group, SuppliedFlows):
            return self._supplied_outline(self._group, until)
        outline = Outline()
        for tranche in self._tranches:
            outline |= tranche.of_actives(until, leaving, ppf) | self._refunds(tranche.amounts, until, leaving)
            if ppf:
                outline |= tranche.of_inactive_members(ppf)
        for section in self._lump_sum_sections:
            for flows in section.flows(self._no_growth, until, leaving):  # a section has just one set of flows
                outline[self._lump_sum_stream(section)] = self._by_year(flows.terms, flows.amounts)
        # Life cover counts only up to `until`, so it is the same whether or not the actives leave then.
        for number, flows in enumerate(self._group.life_cover(self._no_growth, until)):
            stream = self._stream(("life cover", number), status="active", salary=FINAL_SALARY, is_lump_sum=True)
            outline[stream] = self._by_year(flows.terms, flows.amounts)
        return outline

    def _refunds(self, tranche: TrancheWithoutGrowth, until: float, leaving: bool) -> Outline:
        """The outline of the refunds to members who leave before vesting."""
        service = tranche.service_counted(until, leaving)
        refunds = tranche.refunds(service)
        if refunds is None or not refunds.amounts.any():
            return {}
        if tranche.tranche.career_average:
            return {self._career_refunds(tranche): refunds_by_service(tranche, refunds, service.until)}
        stream = self._stream(tranche, status="active", salary=tranche.rules.pensionable_salary)
        return {stream: self._by_year(refunds.times, refunds.amounts.sum(axis=0))}

    def _new_career_refunds(self, tranche: TrancheWithoutGrowth) -> CareerRefunds:
        return CareerRefunds(PathGrowth(tranche.tranche, tranche.rules, tranche.at, self._origin))

    def lump_sums_on_leaving(self, years: int, benefit: str) -> Outline:
        """The outline of the "resignation", "retrenchment" or "accrued" lump sums, if all were paid at time `years`."""
        time = self._start + years
        outline = Outline()
        for section in self._lump_sum_sections:
            total = section.on_leaving(self._no_growth, time, benefit).sum(keepdims=True)
            outline[self._lump_sum_stream(section)] = self._by_year(np.array([time]), total)
        return outline

    def salaries(self, years: int) -> Outline:
        """The outline of the salaries for the twelve months that start after `years`."""
        by_payroll = [payroll.due(self._start + years, 1) for payroll in self._group.payrolls()]
        pay_days = np.concatenate([days for days, _ in by_payroll])
        amounts = np.concatenate([salaries for _, salaries in by_payroll])
        return {self._stream("salaries", status="active", salary=FINAL_SALARY): self._by_year(pay_days, amounts)}

    def _stream(
        self,
        name: Hashable,
        status: str | None,
        index: str | None = None,
        salary: PensionableSalary | None = None,
        is_lump_sum: bool = False,
    ) -> SinglePayments:
        """The stream of that name. It is always the same object, so that two outlines' entries can be matched."""
        if name not in self._streams:
            self._streams[name] = SinglePayments(self._origin + self._start, status, index, salary, is_lump_sum)
        return self._streams[name]

    def _lump_sum_stream(self, members: LumpSums) -> SinglePayments:
        return self._stream(members, status="active", salary=members.section.pensionable_salary, is_lump_sum=True)

    def _by_year(self, times: Floats, amounts: Floats) -> dict[str, Floats]:
        """Sums the payments from the first valuation onwards by year, as the arrays of a `SinglePayments` stream.

        "moments" is the sum of amount * time into the year, from which each year's mean time of payment is found.

        Payments of 100 at 1.25 years and 300 at 1.75 give year 1 an amount of 400 and a moment of 25 + 225 = 250.
        """
        terms = times - self._start
        is_due = terms > -INSTANT
        terms, amounts = terms[is_due], amounts[is_due]
        payment_years = (terms + INSTANT).astype(np.int64)
        time_into_year = terms - payment_years
        return {  # count=1 gives a year 0 even if nothing is due
            "amounts": sums_by(payment_years, amounts, count=1),
            "moments": sums_by(payment_years, amounts * time_into_year, count=1),
        }

    def _sum_supplied_by_year(self, supplied: SuppliedFlows, until: float) -> list[dict[str, Floats]]:
        """The arrays of each part of the supplied cash flows, for service up to `until`."""
        return [self._by_year(flows.terms, flows.amounts) for flows in supplied.by_part(self._no_growth, until)]

    def _supplied_outline(self, supplied: SuppliedFlows, until: float) -> Outline:
        """The outline of supplied cash flows, with the part of each payment that each future year of service earns.

        For example, the payments due in 2040 are 80 for service up to the extract, 90 with a year's more service, and
        100 with two. With `until` = 2, "amounts" has 100 for 2040, and "accrued" has 10 for each year of service.
        """
        # These are the times 0, 1, 2 and so on, and finally `until`.
        service_ends = [*map(float, range(int(np.ceil(until)))), until]
        outline = Outline()
        for number, part in enumerate(supplied.parts):
            arrays = self._supplied_by_year(until)[number]
            by_service = np.zeros((len(service_ends), len(arrays["amounts"])))
            for row, service_end in enumerate(service_ends):
                amounts = self._supplied_by_year(service_end)[number]["amounts"]
                by_service[row, : len(amounts)] = amounts
            stream = self._stream(("supplied", number), part.status, index=part.price_index)
            outline[stream] = arrays | {"accrued": np.diff(by_service, axis=0)}
        return outline
