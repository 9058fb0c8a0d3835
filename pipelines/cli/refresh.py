"""fundline refresh"""

from argparse import Namespace
from collections import defaultdict

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.cli.output import month_spans, print_json, report_findings
from fundline.pipelines.orchestration.launch import refresh_market
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.workspace.paths import Workspace


def execute(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    if not read_settings(firm_file(workspace), FirmSettings).refresh.sources:
        raise Refusal(
            Finding("has no sources", 'Add each as NAME = "address" under [refresh.sources].', "fundline.toml")
        )
    result = refresh_market(workspace)
    report_findings(result.findings)
    if arguments.json:
        outdated = [each._asdict() for each in result.outdated]
        print_json({"sources": result.sources, "new": result.new, "revised": result.revised, "out_of_date": outdated})
    else:
        to_run = defaultdict(list)
        for each in result.outdated:
            to_run[f"{each.scheme} ({each.reason})"].append(each.date)
        print("\n".join(f"{name}: {state}" for name, state in result.sources.items()))
        for title, changes in (("New", result.new), ("Revised", result.revised), ("Out of date", to_run)):
            print(
                f"{title}:"
                + ("".join(f"\n  {name}: {month_spans(months)}" for name, months in changes.items()) or " nothing")
            )
        if months := [each.date for each in result.outdated]:
            print(f"Next: fundline run --from {min(months):%Y-%m} --to {max(months):%Y-%m}")
    return int(bool(errors(result.findings)))
