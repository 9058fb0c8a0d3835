"""fundline study"""

from argparse import Namespace
from collections.abc import Mapping
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any

from fundline.checks.findings import UsageError, gate
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.cli.report_options import FORMATS
from fundline.pipelines.store import recorded
from fundline.pipelines.studies.study import Study, StudyContext
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.workspace.progress import say


def execute(arguments: Namespace) -> int:
    if arguments.workspace != Path() and not arguments.workspace.is_dir():
        raise UsageError(f"there is no folder {arguments.workspace}")
    if arguments.report and arguments.report.suffix[1:].lower() not in FORMATS:
        raise UsageError(f"--report should end in one of .{', .'.join(FORMATS)}")
    status: int = import_module(f"fundline.pipelines.cli.study_{arguments.study}").execute(arguments)
    return status


def option(arguments: Namespace, name: str, default: float | None = None) -> Term:
    """As a source for figures."""
    given, flag = getattr(arguments, name), f"--{name.replace('_', '-')}"
    value = default if given is None else given
    assert value is not None
    return Term.naming(name, Source(flag + ", by default" * (given is None), str(value)), value)


def scheme_at(at: StudyContext, arguments: Namespace) -> tuple[SchemeValuation, date]:
    """That of --scheme or the only one, at --month or the latest that it has figures for."""
    schemes = at.data.workspace.schemes()
    if not arguments.scheme and len(schemes) != 1:
        raise UsageError("name a scheme with --scheme")
    (name,) = known_schemes([arguments.scheme or schemes[0]], schemes)
    month = arguments.month or recorded.published(at.store, name, None).date
    records = at.data.records(name)
    gate([*at.data.observations.file_findings, *records.findings(month)])
    return SchemeValuation(records), month


def values_in(content: object) -> Any:
    """For JSON: with each term as its value."""
    if isinstance(content, Term):
        return content.value
    if isinstance(content, Mapping):
        return {str(key): values_in(each) for key, each in content.items()}
    return list(map(values_in, content)) if isinstance(content, list | tuple) else content


def finish(at: StudyContext, study: Study, arguments: Namespace) -> None:
    """Keeps the study, writes its report, and says where that is."""
    report_findings(study.findings)
    if path := at.publish(study, not arguments.no_reports, arguments.report):
        say(f"Report: {path}")
