"""The two stages of a run that render reports. `pipelines.reporting` does the rendering itself.

A run writes its results into a *draft*, a hidden folder that is then published all at once. The reports of new figures
are *staged*, which means rendered into the draft, so that they are published with those figures. Any other report of
the run's months that is missing or out of date is written after publishing. The *scope* is the run's schemes and
months.
"""

from dataclasses import dataclass
from pathlib import Path

from fundline.pipelines.monthly.publishing import StagedRun
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.reporting.writing import ReportWriter
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.publish import DraftRun


@dataclass(frozen=True)
class StagedReports:
    """The reports that were rendered into a run's draft."""

    rendered: tuple[Path, ...] = ()  # the paths that they have once published


@dataclass(frozen=True)
class WrittenReports:
    """The reports of a run's months. Both lists are empty for a run without reports."""

    pages: tuple[Path, ...] = ()  # all of them, whenever they were rendered
    rendered: tuple[Path, ...] = ()  # the files rendered in this run, including those that were staged

    @property
    def firm_report(self) -> Path | None:
        """The firm's own report for the latest month."""
        return max((page for page in self.pages if page.name == "index.html"), default=None)


def stage_reports(
    data: FirmData, workers: Workers[FirmData], scope: Scope, staged: StagedRun, draft: DraftRun
) -> StagedReports:
    """Renders the reports of a staged run into its draft."""
    if not staged.has_news:  # the run has nothing new to publish
        return StagedReports()
    rendered = _reports_in_scope(data, workers, scope).stage(draft, staged.outdated_pages)
    return StagedReports(tuple(rendered))


def write_reports(
    data: FirmData, workers: Workers[FirmData], scope: Scope, staged_reports: StagedReports
) -> WrittenReports:
    """Writes each report of the run's months that is still missing or out of date."""
    pages, rendered = _reports_in_scope(data, workers, scope).write(staged_reports.rendered)
    return WrittenReports(tuple(pages), (*staged_reports.rendered, *rendered))


def _reports_in_scope(data: FirmData, workers: Workers[FirmData], scope: Scope) -> ReportWriter:
    months = list(scope.months)
    if scope.only_changed:
        # A run with `--changed` reports its latest month, and only those earlier months that already have reports.
        months = [
            month for month in months if month == scope.months[-1] or data.workspace.output_folder(month).is_dir()
        ]
    return ReportWriter(data, workers, months, scope.schemes)
