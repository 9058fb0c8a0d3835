"""`fundline refresh` downloads the market data, and says what has changed and which valuations are out of date."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.cli.output import month_spans, print_json, report_findings
from fundline.pipelines.monthly.refresh_market import RefreshResult
from fundline.pipelines.orchestration.launch import refresh_market
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.workspace.paths import Workspace


def execute(arguments: Namespace) -> int:
    """Download from every address under [refresh.sources] in fundline.toml, and return 1 if any gave an error."""
    workspace = Workspace.at(arguments.workspace)
    with reporting_failures(workspace, "refresh"):
        firm = read_settings(firm_file(workspace), FirmSettings)
    if not firm.refresh.sources:
        remedy = 'Add each as NAME = "address" under [refresh.sources].'
        raise Refusal(Finding("has no sources", remedy, "fundline.toml"))
    result = refresh_market(workspace)
    report_findings(result.findings)
    if arguments.json:
        outdated = [valuation._asdict() for valuation in result.outdated]
        print_json({"sources": result.sources, "new": result.new, "revised": result.revised, "out_of_date": outdated})
    else:
        _print_result(result)
    return 1 if errors(result.findings) else 0


def _print_result(result: RefreshResult) -> None:
    print("\n".join(f"{source}: {outcome}" for source, outcome in result.sources.items()))
    _print_months("New", result.new)
    _print_months("Revised", result.revised)
    outdated_months = defaultdict(list)
    for valuation in result.outdated:
        outdated_months[f"{valuation.scheme} ({valuation.reason})"].append(valuation.date)
    _print_months("Out of date", outdated_months)
    if result.outdated:
        months = [valuation.date for valuation in result.outdated]
        print(f"Next: fundline run --from {min(months):%Y-%m} --to {max(months):%Y-%m}")


def _print_months(title: str, months_by_name: Mapping[str, list[date]]) -> None:
    if not months_by_name:
        print(f"{title}: nothing")
        return
    print(f"{title}:")
    for name, months in months_by_name.items():
        print(f"  {name}: {month_spans(months)}")
