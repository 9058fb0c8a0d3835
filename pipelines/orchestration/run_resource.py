"""The object through which the steps of one monthly run get their inputs and pass on their results.

Dagster, the tool that runs the job, calls the steps *assets* and calls such an object a *resource*. The five assets are
in `assets.py`. They all run in one process, so they can use the same object in memory.
"""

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
    """The inputs that every asset needs, and the results of the assets that have run so far.

    A user can select any of the assets, so a result is None until its asset has run, and may stay None.
    """

    data: FirmData
    workers: Workers[FirmData]
    scope: Scope  # which schemes and months the run was asked for
    figures: FigureResults | None = None
    alerts: SentAlerts | None = None
    reports: WrittenReports | None = None

    @cached_property
    def survey(self) -> Survey:
        """The result of reading and checking the schemes' files.

        The first asset to need the survey causes it to be made, so the checks are run whichever assets are selected.
        """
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
    """Starts a run. Until the `with` block ends, it keeps the workers and locks the store against other runs.

    The store is the folder in which Fundline keeps everything that it has read and published.
    """
    store = Store.of(workspace)
    with store.locked():
        data = FirmData(workspace, store)
        with data.workers() as workers:
            store.restrict(data.firm.store.readable_by)  # sets the folder's permissions as the firm's settings ask
            scope = make_scope(data, months, named_schemes, only_changed, restatement_reason)
            yield RunResource(data, workers, scope)
