"""`fundline report` writes a month's reports again from its published figures, or prints a template to adapt.

The workspace is the folder of a firm's files. Its `store` keeps the published numbers (figures), with a record of each
scheme's valuation for each month.
"""

import sys
from argparse import Namespace
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, UsageError, suggestion
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, report_findings
from fundline.pipelines.reporting.branding import template_names
from fundline.pipelines.reporting.page_maker import workers_for_pages
from fundline.pipelines.reporting.writing import ReportWriter
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.documents import built_in_templates

_MOST_PATHS_LISTED = 24


def execute(arguments: Namespace) -> int:
    """Write the reports, and return 1 if any that was wanted could not be written."""
    if arguments.template:
        _print_template(arguments.template)
        return 0
    workspace = Workspace.at(arguments.workspace)
    store = Store.of(workspace)
    with store.locked():
        month = arguments.month or recorded.latest_month_run(store)
        # The firm's own figures are recorded as if FIRM were one more scheme.
        valuations = [
            record
            for record in recorded.latest_records(store, first=month, last=month).values()
            if record.scheme != FIRM
        ]
        schemes_run = [valuation.scheme for valuation in valuations]
        named_schemes = check_scheme_names(arguments.scheme, sorted({*schemes_run, *workspace.schemes()}))
        schemes = named_schemes or schemes_run
        if not schemes:
            raise Refusal(Finding(f"nothing is published for {month:%Y-%m}", _run_it_first(month)))
        data = FirmData(workspace, store)
        with workers_for_pages(data) as workers:
            reports = ReportWriter(
                data,
                workers,
                months=[month],
                schemes=schemes,
                formats=arguments.format,
                only=bool(named_schemes),
                adds_to_signed=True,
                appendix=arguments.appendix,
            )
            paths, _ = reports.write()

    published = {valuation.scheme for valuation in valuations if valuation.published}
    unpublished = [scheme for scheme in schemes if scheme not in published]
    _report_unpublished(unpublished, month)
    _report_withheld(reports.withheld)
    _report_without_appendix(reports.without_appendix)
    if arguments.json:
        print_json(paths)
    else:
        _print_paths(paths, workspace.output_folder(month))
    return 1 if unpublished or reports.withheld else 0


def _print_template(name: str) -> None:
    if name not in template_names():
        raise UsageError(f"there is no template {name!r}. {suggestion(name, template_names())}")
    sys.stdout.write(built_in_templates()[name])


def _run_it_first(month: date) -> str:
    return f"Use `fundline run --month {month:%Y-%m}` first."


def _report_unpublished(schemes: list[str], month: date) -> None:
    problem = f"has no current figures for {month:%Y-%m}, so no new report"
    report_findings(Finding(f"{scheme} {problem}", _run_it_first(month)) for scheme in schemes)


def _report_withheld(pages: list[str]) -> None:
    problem = "is signed off, and its history or wording has changed since, so a new format would not match it"
    report_findings(Finding(problem, "Print the page from a browser.", f"output/{page}") for page in pages)


def _report_without_appendix(pages: list[str]) -> None:
    if pages:
        problem = "PDF and Word files that are signed off are left as they are, so gain no appendix"
        remedy = "The Excel workbook has every id: use --format xlsx."
        report_findings([Finding(problem, remedy, values=tuple(pages), severity="warning")])


def _print_paths(paths: list[Path], folder: Path) -> None:
    if len(paths) > _MOST_PATHS_LISTED:
        print(f"{len(paths):,} reports are in {folder}")
    else:
        print("\n".join(map(str, paths)))
