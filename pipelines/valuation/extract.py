"""One membership extract, checked and reduced to cells."""

from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.plausibility import Judge
from fundline.checks.schemes import implausible_members
from fundline.models.liabilities.cells import STATUSES, benefit_cells, entitlements, membership_summary
from fundline.models.liabilities.projection import Projection
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.valuation.assumptions import Assumptions


class Extract:
    """Cannot be made from members that fail a check, and keeps nothing about any one member."""

    def __init__(self, file: InputFile, reading: Reading, at: date, assumptions: Assumptions, judge: Judge) -> None:
        members, benefits, demography = reading.frame, assumptions.benefits, assumptions.demography
        implausible = implausible_members(members, at, benefits, demography, judge)
        self.warnings = gate([*reading.warnings, *(replace(each, file=file.name) for each in implausible)])
        self.date = at

        entitled = entitlements(members, benefits, at)
        summary = membership_summary(entitled, benefits).rows_by_key("status", named=True, unique=True)
        self.summary: dict[str, dict[str, float]] = {each: summary[each] for each in STATUSES if each in summary}
        if not any(totals["pensions"] for totals in self.summary.values()):
            raise Refusal(Finding("no member has any pension", "Give the pensions accrued so far.", file.name))
        self.projection = Projection(benefit_cells(entitled, benefits), benefits, demography)

        rows = f"{reading.sheet + ', ' if reading.sheet else ''}rows {members['row'][0]}-{members['row'][-1]}"
        self._rules = {"benefits": assumptions.benefit_rules, "demography": assumptions.demographic_basis}
        self._sources: dict[str | None, Source] = {}
        for status in (None, *STATUSES):
            count = len(members) if status is None else self.summary.get(status, {}).get("members", 0)
            self._sources[status] = Source(
                f"{status or 'all'} members at {at}",
                f"{count:,} members",
                file.cite(rows if status is None else f"{rows} where status is {status}"),
                content=f"{file.name} {file.sha256}",
                remarks=self.warnings,
            )

    def source(self, status: str | None = None) -> Source:
        return self._sources[status]

    def inputs(self, status: str | None = None) -> dict[str, Node]:
        """What every projection of these members rests on."""
        return {"members": self.source(status), **self._rules}
