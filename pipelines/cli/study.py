"""fundline study"""

from argparse import Namespace
from importlib import import_module
from pathlib import Path

from fundline.pipelines.cli.arguments import UsageError
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.progress import say
from fundline.pipelines.studies.study import Desk, Study


def execute(arguments: Namespace) -> int:
    if arguments.workspace != Path() and not arguments.workspace.is_dir():
        raise UsageError(f"there is no folder {arguments.workspace}")
    if arguments.report and arguments.report.suffix.lower() != ".html":
        raise UsageError("--report should name an .html file")
    status: int = import_module(f"fundline.pipelines.cli.study_{arguments.study}").execute(arguments)
    return status


def finish(at: Desk, study: Study, arguments: Namespace) -> None:
    """Keeps the study, writes its report, and says where that is."""
    report_findings(study.findings)
    if path := at.publish(study, not arguments.no_reports, arguments.report):
        say(f"Report: {path}")
