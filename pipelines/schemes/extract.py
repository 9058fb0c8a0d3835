"""What a scheme's liabilities are projected from: its members at a date, or cash flows supplied in their place."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import date
from functools import cache, cached_property

import numpy as np

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import Table
from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.member_limits import checked_against
from fundline.checks.members import members_table
from fundline.models.dates import month_ends, months_between, opening_month
from fundline.models.economy.index import Index
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.liabilities.demographic_projection import Projection, Projects
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.membership import Membership, history_needed
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import sources_of
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.movements import Movements
from fundline.pipelines.workspace.input_file import InputFile

Check = Callable[[InputFile, Reading, date, Demography], list[Finding]]


def extract_table(assumptions: Assumptions, at: date) -> Table:
    return PROJECTIONS if assumptions.scheme.projections else members_table(assumptions.benefits, at)


class Extract(ABC):
    statuses: tuple[str, ...]  # by which the liability is split
    noun: str

    def __init__(self, file: InputFile, reading: Reading, at: date, assumptions: Assumptions) -> None:
        self.date, self.warnings, self.frame = at, reading.warnings, reading.frame
        self._file, self._reading, self._assumptions = file, reading, assumptions
        self.benefits = assumptions.benefits
        self.movements: Movements | None = None
        self._history: dict[str, Node] = {}
        self.source = cache(self._source)

    @property
    @abstractmethod
    def has_salaries(self) -> bool: ...

    @abstractmethod
    def projection(self, lives: DemographicBasis | None) -> Projects: ...

    def inputs(self, status: str | None, lives: DemographicBasis | None) -> dict[str, Node]:
        """What every projection rests on."""
        rules = {"members": self.source(status), "benefits": self._assumptions.benefit_rules, **self._history}
        return rules | ({"demography": lives.source} if lives else {})

    def _source(self, status: str | None) -> Source:
        frame, file, rows, layout = (
            self.frame,
            self._file,
            self._reading.rows,
            self._assumptions.layout_source(self._reading.table, self.date),
        )
        return Source(
            f"{status or 'all'} {self.noun} at {self.date}",
            f"{(frame['status'] == status).sum() if status else len(frame):,} rows",
            file.cite(f"{rows} where status is {status}" if status else rows),
            content=f"{file.name} {file.sha256}",
            inputs=layout | sources_of(self.warnings),
            remarks=self.warnings,
        )


class Members(Extract):
    statuses, noun = STATUSES, "members"

    def __init__(
        self,
        file: InputFile,
        reading: Reading,
        at: date,
        assumptions: Assumptions,
        lives: DemographicBasis,
        market: Callable[[], Market],
        check: Check | None,
    ) -> None:
        """Refuses members that are implausible, unless there is no `check`."""
        super().__init__(file, reading, at, assumptions)
        self._check, self._doubts = check, dict[object, tuple[Finding, ...]]()
        self.warnings = gate([*self.warnings, *self._checked(lives.demography)])
        for tranche in (tranche for section in assumptions.benefits.sections for tranche in section.tranches):
            if tranche.revaluation and (tranche.revaluation.rpi_until or at) > at:
                problem = (
                    f"tranche {tranche.name} has rpi_until after the extract of {at}, and it applies only to the past"
                )
                raise Refusal(Finding(problem, "Give an earlier date.", assumptions.file.name))
        history = {}
        for index, day in history_needed(self.frame, assumptions.benefits, at).items():
            levels = {month: market().price_index(index, month) for month in month_ends(opening_month(day), at)}
            times = np.array([months_between(at, month) / 12 for month in levels])
            history[index] = Index.through(times, np.array([level.value for level in levels.values()]))
            months = {f"{index}[{month:%Y-%m}]": level.node for month, level in levels.items()}
            self._history[f"past_{index}"] = Source(f"{index} from {min(levels):%Y-%m} to {at:%Y-%m}", inputs=months)
        self.membership = Membership(self.frame, assumptions.benefits, at, history)
        if not any(each.cells is None or np.any(each.cells.amounts.pensions) for each in self.membership.sections):
            raise Refusal(Finding("no member has any pension", "Give the pensions accrued so far.", file.name))
        self._projections: dict[tuple[Demography, int], Projection] = {}
        self.entrants, self._own_checks = cache(self._entrants), cache(self._checks_against)

    @cached_property
    def summary(self) -> dict[str, dict[str, float]]:
        return self.membership.summary()

    @property
    def has_salaries(self) -> bool:
        return "active" in self.summary

    @cached_property
    def entry_age(self) -> float | None:
        return self._assumptions.scheme.funding.entry_age or self.membership.mean_entry_age()

    def projection(self, lives: DemographicBasis | None, years_younger: int = 0) -> Projection:
        assert lives
        people, years = lives.demography, lives.years_younger + years_younger
        if (key := (people, years)) not in self._projections:
            self._projections[key] = Projection(self.membership, people.younger(years) if years else people)
        return self._projections[key]

    def inputs(self, status: str | None, lives: DemographicBasis | None) -> dict[str, Node]:
        return super().inputs(status, lives) | (self._own_checks(lives.demography) if lives else {})

    def _checks_against(self, people: Demography) -> dict[str, Node]:
        if not (own := tuple(each for each in self._checked(people) if each not in self.warnings)):
            return {}
        label = "checks of the members against the basis's own lives"
        return {"checks": Source(label, inputs=sources_of(own), remarks=own)}

    def _checked(self, people: Demography) -> tuple[Finding, ...]:
        if (key := checked_against(people)) not in self._doubts:
            self._doubts[key] = tuple(self._check(self._file, self._reading, self.date, people) if self._check else ())
        return self._doubts[key]

    def _entrants(self, lives: DemographicBasis) -> Projection:
        assert self.entry_age
        return Projection(self.membership.entrants(self.entry_age), lives.demography)


class Supplied(Extract):
    noun = "projected cash flows"

    def __init__(self, file: InputFile, reading: Reading, at: date, assumptions: Assumptions) -> None:
        super().__init__(file, reading, at, assumptions)
        linked, stated = set(self.frame["index"].drop_nulls()), set(assumptions.scheme.indices)
        for index in sorted(linked ^ stated):
            if index in linked:
                problem = f"has payments that follow the {index}, but scheme.toml does not say what they assume of it"
                remedy = f"Set projections.{index} to the inflation in them; 0 if they are in today's money."
            else:
                problem = f"has no payments that follow the {index}, so projections.{index} would be ignored"
                remedy = "Name it in an index column, for the payments that follow it."
            raise Refusal(Finding(problem, remedy, file.name))
        self.statuses = STATUSES if self.frame["status"][0] else ()
        if assumptions.scheme.funding.priority and (not self.statuses or "active" in self.frame["status"]):
            problem = "does not show what each status would get on winding up, so funding.priority would be ignored"
            raise Refusal(Finding(problem, "Give statuses, with actives as deferreds; or remove the key.", file.name))
        assumed = {index: Index.growing(assumptions.rate(f"projections.{index}")) for index in linked}
        self._flows = SuppliedFlows(self.frame, assumed)

    @property
    def has_salaries(self) -> bool:
        return bool(self.frame["payroll"].sum())

    def projection(self, lives: DemographicBasis | None) -> SuppliedFlows:
        return self._flows


def extract_of(
    file: InputFile,
    reading: Reading,
    at: date,
    assumptions: Assumptions,
    lives: DemographicBasis | None,
    market: Callable[[], Market],
    check: Check | None,
) -> Extract:
    if lives is None:
        return Supplied(file, reading, at, assumptions)
    return Members(file, reading, at, assumptions, lives, market, check)
