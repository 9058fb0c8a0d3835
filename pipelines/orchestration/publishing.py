"""The work of the assets that publish figures and reports, and send alerts.

Dagster, the tool that runs the job, shows each function's docstring as its asset's description. A month of one of these
assets is done only if every scheme that is due in the month has its figures published.
"""

from datetime import date

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.alerts import send_alerts
from fundline.pipelines.monthly.run import FigureResults, index_and_publish, value_and_publish
from fundline.pipelines.monthly.run_reports import write_reports
from fundline.pipelines.orchestration import metadata
from fundline.pipelines.orchestration.monthly_run import MonthlyRun
from fundline.pipelines.orchestration.outcomes import Outcome


def figures(run: MonthlyRun) -> Outcome:
    """Each scheme's figures, with their audit trail.

    Publishing is all or nothing, so the firm's totals over the new figures are published at the same moment. So are
    their reports, if the `reports` asset is selected.
    """
    run.data.workspace.schemes_or_refuse()
    run.figures = value_and_publish(run.data, run.workers, run.survey, with_reports="reports" in run.selected)
    summaries = metadata.describe_figures(run.data.store, run.complete_months, run.figures)
    return Outcome(summaries, {"published": _why_not_published(run, run.figures)})


def firm_index(run: MonthlyRun) -> Outcome:
    """The firm's totals over all its schemes. Selected without `figures`, it adds up the figures already published."""
    if run.figures is None:
        index_and_publish(run.data, run.workers, run.survey)
    return Outcome(metadata.describe_firm_index(run.data.store, run.complete_months))


def alerts(run: MonthlyRun) -> Outcome:
    """Each breach of a trigger, sent once to the firm's addresses for alerts, if it has any."""
    run.alerts = send_alerts(run.data, run.scope, run.survey)
    failures = run.alerts.failures
    months = [] if errors(failures) else run.complete_months
    summaries = metadata.describe_alerts(run.data.store, months, run.alerts)
    return Outcome(summaries, {"delivered": dict.fromkeys(run.scope.months, failures)})


def reports(run: MonthlyRun) -> Outcome:
    """Each scheme's valuation and solvency-index reports, and the firm's report.

    The reports of new figures are published with those figures. This asset then writes any others that are missing or
    out of date.
    """
    run.reports = write_reports(run.data, run.workers, run.scope, run.staged_reports)
    return Outcome(metadata.describe_reports(run.data.workspace, run.complete_months, run.reports))


def _why_not_published(run: MonthlyRun, results: FigureResults) -> dict[date, list[Finding]]:
    """By month, the errors of schemes that lack figures, or whose signed-off figures differ from their files."""
    findings: dict[date, list[Finding]] = {month: [] for month in run.scope.months}
    held_back = results.publication.held_back
    for record in held_back:
        findings[record.date].append(Finding("is held back", "Mend its data.", f"schemes/{record.scheme}"))
        findings[record.date] += errors(record.findings)

    explained = {record.key for record in held_back}
    for month, standing in run.standing.items():
        for scheme in standing.missing:
            if (scheme, month) not in explained:
                problem = "has no current figures, and was not in this run"
                findings[month].append(Finding(problem, "Run the month for every scheme.", f"schemes/{scheme}"))
        # An objection to changing a signed-off month opens with that month.
        findings[month] += [each for each in results.valuations.objections if each.problem.startswith(f"{month:%Y-%m}")]
    return {month: list(dict.fromkeys(months_findings)) for month, months_findings in findings.items()}
