"""The monthly job, as a sequence of stages. Dagster, a job runner, calls them from `pipelines.orchestration`.

    scope     which schemes and months were asked for, and what is already recorded of them    scope.py
    survey    what each scheme's files hold, and what the checks say of them                   survey.py
    plan      which scheme-months to value, and which to withdraw                              plan.py
    value     each scheme's figures                                                            valuing.py
    index     the firm's totals                                                                indexing.py
    stage     the run's tables and warehouse, written where no reader sees them                publishing.py
    report    the pages of the new figures, also out of sight                                  run_reports.py
    publish   all of that, put in place at once                                                publishing.py

Afterwards, breaches of the firm's triggers are sent as alerts (alerts.py), and any reports still missing are written
(run_reports.py). A scheme-month is one scheme at one month end. The store is the folder that keeps the results, and the
warehouse is the database that is built from it.

Each stage is a function that takes the results of earlier stages and returns a read-only result of its own. The caller
must hold the store's lock throughout. Every stage gets its data through the checks, so data that has an error can never
give a figure, whichever steps a user selects in Dagster.
"""

from dataclasses import dataclass

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.alerts import SentAlerts
from fundline.pipelines.monthly.indexing import FirmIndexes, index_months
from fundline.pipelines.monthly.plan import Plan, make_plan
from fundline.pipelines.monthly.publishing import Publication, StagedRun, publish_run, stage_run
from fundline.pipelines.monthly.run_reports import StagedReports, WrittenReports, stage_reports
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.monthly.valuing import Valuations, value_planned_schemes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.publish import DraftRun


@dataclass(frozen=True)
class FigureResults:
    """The results of the stages that make and publish a run's figures."""

    valuations: Valuations
    indexes: FirmIndexes
    staged: StagedRun
    staged_reports: StagedReports
    publication: Publication
    file_warnings: tuple[Finding, ...]  # of unread files, and of schemes with the same name or extract

    def distinct_errors(self) -> list[Finding]:
        """The run's errors, without repeats.

        Each error either stopped a scheme's figures being published, or says that a signed-off month's files no longer
        give the figures that were signed.
        """
        findings = [finding for record in self.publication.records for finding in record.findings]
        return list(dict.fromkeys(errors([*findings, *self.valuations.objections])))


@dataclass(frozen=True)
class RunResult:
    """The results of a whole run, from which the command line makes its summary."""

    figures: FigureResults
    alerts: SentAlerts
    reports: WrittenReports


def value_and_publish(data: FirmData, workers: Workers[FirmData], survey: Survey, with_reports: bool) -> FigureResults:
    """Values what is due and publishes it all at once, together with its reports if `with_reports` is set."""
    return _carry_out(data, workers, make_plan(data, survey), with_reports)


def index_and_publish(data: FirmData, workers: Workers[FirmData], survey: Survey) -> FigureResults:
    """Brings the firm's totals up to date with the figures already published. It values and withdraws no scheme."""
    return _carry_out(data, workers, Plan(survey, tasks=(), withdrawals=()), with_reports=False)


def _carry_out(data: FirmData, workers: Workers[FirmData], plan: Plan, with_reports: bool) -> FigureResults:
    draft = DraftRun(data.store)  # the hidden folder into which the stages write
    valuations = value_planned_schemes(data, workers, plan, draft)
    indexes = index_months(data, plan, valuations, draft)
    staged = stage_run(data, plan, valuations, indexes, draft)
    staged_reports = stage_reports(data, workers, plan.scope, staged, draft) if with_reports else StagedReports()
    publication = publish_run(data, plan, valuations, staged, draft)
    file_warnings = (*plan.survey.twin_warnings(), *plan.survey.file_warnings())
    return FigureResults(valuations, indexes, staged, staged_reports, publication, file_warnings)
