"""The Dagster resource that the assets of one run share, since all of them run in one process under one lock."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from fundline.pipelines.monthly.alerts import SentAlerts
from fundline.pipelines.monthly.run import FigureResults, RunResult
from fundline.pipelines.monthly.run_reports import StagedReports, WrittenReports
from fundline.pipelines.monthly.scope import Scope, make_scope
from fundline.pipelines.monthly.survey import Survey, survey_schemes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace


@dataclass
class RunResource:
    """What every stage of a run needs, and the place where each asset leaves its stages' frozen result.

    A user can select any of the assets, so a result is None until its asset has run, and may stay None.
    """

    data: FirmData
    workers: Workers[FirmData]
    scope: Scope
    figures: FigureResults | None = None
    alerts: SentAlerts | None = None
    reports: WrittenReports | None = None

    @cached_property
    def survey(self) -> Survey:
        """The schemes' files, read and checked by whichever asset needs them first. So no selection skips a check."""
        return survey_schemes(self.data, self.workers, self.scope)

    @property
    def staged_reports(self) -> StagedReports:
        """The reports that were published together with this run's figures. There are none if it made no figures."""
        return self.figures.staged_reports if self.figures else StagedReports()

    def result(self) -> RunResult:
        """The results of a finished run that included at least the `figures` and `alerts` assets."""
        if self.figures is None or self.alerts is None:
            raise ValueError("the run did not include the figures and alerts assets")
        return RunResult(self.figures, self.alerts, self.reports or WrittenReports())


@contextmanager
def open_run(
    workspace: Workspace,
    months: Sequence[date],
    named_schemes: Sequence[str],
    only_changed: bool,
    restatement_reason: str | None,
) -> Iterator[RunResource]:
    """Starts a run, holding the store's lock and the workers until the `with` block ends."""
    store = Store.of(workspace)
    with store.locked():
        data = FirmData(workspace, store)
        with data.workers() as workers:
            store.restrict(data.firm.store.readable_by)
            scope = make_scope(data, months, named_schemes, only_changed, restatement_reason)
            yield RunResource(data, workers, scope)
