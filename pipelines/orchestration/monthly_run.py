"""The object through which the assets of one monthly run get their inputs and pass on their results.

Dagster is the tool that runs the job, and an *asset* is its word for something that the job makes. The assets are
listed in `assets.py`. They are all made in one process, so they can use the same object in memory.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from fundline.pipelines.monthly.alerts import SentAlerts
from fundline.pipelines.monthly.ingest import Ingested
from fundline.pipelines.monthly.run import FigureResults, RunResult
from fundline.pipelines.monthly.run_reports import StagedReports, WrittenReports
from fundline.pipelines.monthly.scope import Scope, make_scope
from fundline.pipelines.monthly.standing import Standing, standing_by_month
from fundline.pipelines.monthly.survey import Survey, survey_schemes
from fundline.pipelines.monthly.value_batch import value_batch
from fundline.pipelines.reporting.page_batch import render_batch
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

# The workers load these while the run reads the market data.
_WORKERS_MODULES = [value_batch.__module__, render_batch.__module__]


@dataclass(frozen=True)
class RunOptions:
    """What only the command line can ask of a run. A run that Dagster starts has the defaults."""

    named_schemes: Sequence[str] = ()
    restatement_reason: str | None = None
    unattended: bool = True  # an unattended run withdraws no figures
    on_finish: Callable[[RunResult], None] | None = None  # given the results of a run that includes `figures`


@dataclass
class MonthlyRun:
    """The inputs that every asset needs, and the results of the assets that have run so far.

    A user can select any of the assets, so a result is None until its asset has run, and may stay None.
    """

    data: FirmData
    workers: Workers[FirmData]
    scope: Scope  # which schemes and months the run was asked for
    selected: Collection[str]  # the names of the assets that the run is to make
    ingested: dict[str, Ingested] = field(default_factory=dict)  # by the name of the asset
    figures: FigureResults | None = None
    alerts: SentAlerts | None = None
    reports: WrittenReports | None = None

    @cached_property
    def survey(self) -> Survey:
        """The result of reading and checking the schemes' files.

        The first asset to need the survey causes it to be made, so the checks are run whichever assets are selected.
        """
        return survey_schemes(self.data, self.workers, self.scope)

    @cached_property
    def standing(self) -> dict[date, Standing]:
        """Where each of the run's months stands in the store. Do not ask until the run has published its figures."""
        return standing_by_month(self.data.store, self.survey)

    @property
    def complete_months(self) -> list[date]:
        """The run's months in which every scheme that is due has its figures published."""
        return [month for month, standing in self.standing.items() if standing.is_complete]

    @property
    def staged_reports(self) -> StagedReports:
        """The reports that were published together with this run's figures. There are none if it made no figures."""
        return self.figures.staged_reports if self.figures else StagedReports()

    def result(self) -> RunResult:
        """The results of a finished run that included the `figures` asset."""
        if self.figures is None:
            raise ValueError("the run did not include the figures asset")
        return RunResult(self.figures, self.alerts or SentAlerts(), self.reports or WrittenReports())


@contextmanager
def open_run(
    workspace: Workspace, months: Sequence[date], only_changed: bool, selected: Collection[str], options: RunOptions
) -> Iterator[MonthlyRun]:
    """Starts a run. Until the `with` block ends, it keeps the workers and locks the store against other runs.

    The store is the folder in which Fundline keeps everything that it has read and published.
    """
    store = Store.of(workspace)
    with store.locked():
        data = FirmData(workspace, store)
        with data.workers() as workers:
            workers.start_early(len(options.named_schemes or workspace.schemes()) * len(months), _WORKERS_MODULES)
            store.restrict(data.firm.store.readable_by)  # sets the folder's permissions as the firm's settings ask
            scope = make_scope(
                data, months, options.named_schemes, only_changed, options.restatement_reason, options.unattended
            )
            yield MonthlyRun(data, workers, scope, selected)
