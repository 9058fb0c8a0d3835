"""`fundline study` runs one study: an investigation that is asked for by name, and is no part of the monthly job.

Each study is carried out by the module `study_NAME.py`. This module hands over to it, and holds the steps that
the studies share. Their `context` gives a study the firm's input data and its stored results.
"""

import time
from argparse import Namespace
from collections.abc import Mapping
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any

from fundline.checks.findings import UsageError, refuse_on_error
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.cli.common_options import flag_for
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.monthly_options import REPORT_FORMATS
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.store import recorded
from fundline.pipelines.store.studies import StudyRequest
from fundline.pipelines.studies.study import Study, StudyContext
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.workspace.progress import say

# These change no figure. The last is not an option, but the processor's clock when the study began.
_NOT_IN_REQUEST = ("command", "study", "workspace", "json", "report", "no_reports", "started")


def execute(arguments: Namespace) -> int:
    # A study can be done in a folder that is no workspace, but the folder must exist. Path() is the current one.
    if arguments.workspace != Path() and not arguments.workspace.is_dir():
        raise UsageError(f"there is no folder {arguments.workspace}")
    if arguments.report and arguments.report.suffix.removeprefix(".").lower() not in REPORT_FORMATS:
        suffixes = ", ".join(f".{name}" for name in REPORT_FORMATS)
        raise UsageError(f"--report should end in one of {suffixes}")
    return run_study(arguments)


def run_study(arguments: Namespace) -> int:
    """Hand over to the module of the study that the arguments name."""
    arguments.started = time.process_time()
    status: int = import_module(f"fundline.pipelines.cli.study_{arguments.study}").execute(arguments)
    return status


def option_as_term(arguments: Namespace, name: str, default: float | None = None) -> Term:
    """Return an option's value, or else its default, as a `Term`: a number that `fundline trace` can explain.

    A trace shows the option as the number's source.
    """
    value = getattr(arguments, name)
    label = flag_for(name)
    if value is None:
        assert default is not None
        value = default
        label += ", by default"
    source = Source(label, value=str(value))
    return Term.naming(name, source, value)


def chosen_scheme_and_month(context: StudyContext, arguments: Namespace) -> tuple[SchemeValuation, date]:
    """Return the scheme to study, ready to be valued, and the month. Refuse if that month's data has an error.

    If --scheme is not given, the workspace must have only one scheme. If --month is not given, the latest month
    for which a run has stored the scheme's figures is used.
    """
    schemes = context.data.workspace.schemes()
    if not arguments.scheme and len(schemes) != 1:
        raise UsageError("name a scheme with --scheme")
    scheme = arguments.scheme or schemes[0]
    check_scheme_names([scheme], schemes)
    month = arguments.month or recorded.published_record(context.store, scheme, month=None).date
    context.choices.update(scheme=scheme, month=month)
    scheme_data = context.data.scheme_data(scheme)
    refuse_on_error([*context.data.observations.file_findings, *scheme_data.findings(month)])
    return SchemeValuation(scheme_data), month


def plain_values(content: object) -> Any:
    """Return nested mappings and lists ready for JSON, with each term as its number and each key as text."""
    if isinstance(content, Term):
        return content.value
    if isinstance(content, Mapping):
        return {str(key): plain_values(item) for key, item in content.items()}
    if isinstance(content, list | tuple):
        return [plain_values(item) for item in content]
    return content


def publish_study(context: StudyContext, study: Study, arguments: Namespace) -> None:
    """Print a study's warnings and store its figures. Unless --no-reports was given, write its report and say where."""
    report_findings(study.findings)
    request = _request(context, study, arguments)
    report_path = context.publish(study, report=not arguments.no_reports, path=arguments.report, request=request)
    if report_path:
        say(f"Report: {report_path}")


def _request(context: StudyContext, study: Study, arguments: Namespace) -> StudyRequest:
    """Return the options with which a study can be done again, and give the same figures on any later day."""
    values = {name: value for name, value in vars(arguments).items() if name not in _NOT_IN_REQUEST} | context.choices
    if arguments.study == "returns":
        values["month"] = study.date  # for a file, the default month follows the calendar
    seconds = time.process_time() - arguments.started
    request = StudyRequest(command=arguments.study, options={}, dates={}, file_options={}, seconds=seconds)
    files = {Path(file.name): file for file in study.files}
    for name, value in values.items():
        if isinstance(value, date):
            request.dates[name] = value
        elif isinstance(value, Path | str) and Path(value) in files:
            request.file_options[name] = (Path(value).name, files[Path(value)].sha256)
        else:
            request.options[name] = repr(value)
    return request
