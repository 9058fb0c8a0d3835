"""fundline report"""

import sys
from argparse import Namespace

from fundline.checks.findings import Finding, Refusal, UsageError, suggestion
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, report_findings
from fundline.pipelines.reporting.branding import template_names
from fundline.pipelines.reporting.writing import Reports
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.documents import built_in

_LISTED = 24


def execute(arguments: Namespace) -> int:
    if name := arguments.template:
        if name not in template_names():
            raise UsageError(f"there is no template {name!r}. {suggestion(name, template_names())}")
        sys.stdout.write(built_in()[name])
        return 0
    store = Store.of(workspace := Workspace.at(arguments.workspace))
    with store.locked():
        month = arguments.month or recorded.latest_month_run(store)
        attempts = {scheme: each for (scheme, _), each in recorded.latest_attempts(store, month, month).items()}
        run = [scheme for scheme in attempts if scheme != FIRM]
        remedy = f"Use `fundline run --month {month:%Y-%m}` first."
        schemes = known_schemes(arguments.scheme, sorted({*run, *workspace.schemes()})) or run
        if not schemes:
            raise Refusal(Finding(f"nothing is published for {month:%Y-%m}", remedy))
        reports = Reports(FirmData(workspace, store), [month], schemes, arguments.format, only=bool(arguments.scheme))
        paths, _ = reports.write()
    lacking = [scheme for scheme in schemes if scheme not in attempts or not attempts[scheme].published]
    report_findings(
        Finding(f"{each} has no current figures for {month:%Y-%m}, so no new report", remedy) for each in lacking
    )
    problem = "is signed off, and its history or commentary has changed since, so a new format would not match it"
    report_findings(Finding(problem, "Print the page from a browser.", f"output/{name}") for name in reports.withheld)
    if arguments.json:
        print_json(paths)
    elif len(paths) > _LISTED:
        print(f"{len(paths):,} reports are in {workspace.output(month)}")
    else:
        print("\n".join(map(str, paths)))
    return int(bool(lacking or reports.withheld))
