"""Where a workspace stands: what it holds, what is outstanding, and what is wrong."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.models.dates import month_end
from fundline.pipelines.market.observations import Coverage
from fundline.pipelines.monthly.outstanding import Item, Outstanding
from fundline.pipelines.reporting.pages import pages_of
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.settings.skeleton import unedited
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.misplaced_files import misplaced_in_firm, misplaced_in_scheme
from fundline.pipelines.workspace.paths import Workspace

_NO_MARKET = Finding(
    "holds no market data",
    "Only a stated basis, at the extract's date, needs none. `fundline manual first-valuation` says what to add.",
    "market",
    severity="warning",
)


@dataclass
class SchemeStatus:
    scheme: str
    extract: date | None = None  # the latest
    statement: date | None = None
    start: date | None = None  # the first month that has both
    published: date | None = None  # the latest month that has figures
    current: int = 0  # months that are up to date
    warnings: Sequence[Finding] = ()


@dataclass
class Status:
    firm: str | None = None
    market: Sequence[Coverage] = ()
    schemes: Sequence[SchemeStatus] = ()
    items: Sequence[Item] = ()
    findings: list[Finding] = field(default_factory=list)  # of no one month
    published: date | None = None
    unreported: bool = False  # whether that month lacks a report
    earlier_version: int = 0  # scheme-months that are current, and that a run by name would value again
    has_sources: bool = False

    @property
    def blocked(self) -> bool:
        return bool(errors(self.findings)) or any(each.errors for each in self.items)


def status_of(workspace: Workspace, chosen: Sequence[str]) -> Status:
    """Whatever would stop a run altogether is among its findings."""
    status = Status()
    try:
        with (store := Store.of(workspace)).locked(), (data := FirmData(workspace, store)).workers() as workers:
            status.firm, status.has_sources = data.firm.name, bool(data.firm.refresh.sources)
            status.findings += unedited("fundline.toml", data.firm.name, data.file.name)
            status.market = data.observations.coverage()
            status.findings += [*data.observations.file_findings, *[_NO_MARKET] * (not status.market)]
            schemes = list(chosen) or workspace.some_schemes()
            batches = workers.map("Looking at schemes", _look_at, schemes, lambda _: 1)
            status.schemes = [each for batch in batches for each in batch]
            outstanding = Outstanding(data, workers, chosen)
            status.items = outstanding.items({each.scheme: each.start for each in status.schemes})
            _note_published(status, outstanding, store)
            used = {name for survey in outstanding.plan.surveys.values() for name in survey.hashes}
            status.findings += misplaced_in_firm(workspace, used)
            for each in status.schemes:
                status.findings += [*each.warnings, *misplaced_in_scheme(workspace, each.scheme, used)]
    except Refusal as refusal:
        status.findings += refusal.findings
    return status


def _look_at(data: FirmData, schemes: Sequence[str]) -> list[SchemeStatus]:
    """What cannot be read is left blank here. The reason comes with the months that it holds back."""
    found = []
    for scheme in schemes:
        records, firsts = data.records(scheme), []
        found.append(status := SchemeStatus(scheme))
        with isolated(scheme):
            status.warnings = records.placeholders
            with suppress(Refusal):
                status.extract = max(records.extract_files)
                firsts.append(min(records.extract_files))
            status.statement = records.statements.dates[-1]
            firsts.append(records.statements.dates[0])
        status.start = month_end(max(firsts)) if firsts else None
        data.archive.release(scheme)
    return found


def _note_published(status: Status, outstanding: Outstanding, store: Store) -> None:
    unsettled = {(each.scheme, each.date) for each in status.items}
    current = [each for key, each in outstanding.attempts.items() if each.published and key not in unsettled]
    counts, latest = Counter(each.scheme for each in current), dict(outstanding.plan.standing.keys())
    for each in status.schemes:
        each.current, each.published = counts[each.scheme], latest.get(each.scheme)
    status.published = max((each.published for each in status.schemes if each.published), default=None)
    this_version = recorded.runs_of_this_version(store)
    status.earlier_version = sum(each.run not in this_version for each in current)
    if (month := status.published) and (reported := [each.scheme for each in current if each.date == month]):
        pages = (page for scheme in reported for page in pages_of(scheme, month))
        status.unreported = not all((store.output / page).exists() for page in pages)
