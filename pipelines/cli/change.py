"""`fundline change` shows each scheme's analysis of change: why its surplus moved between two published month ends.

It reads the results of earlier runs from the workspace's *store*, and values nothing. A `Finding` explains why a scheme
has no analysis. `SIDES` names the three columns of money: assets, liability and surplus.
"""

from argparse import Namespace
from math import fsum

from fundline.checks.findings import Finding, UsageError
from fundline.models.dates import previous_month_end
from fundline.models.lineage.measures import CAUSES, MARKET_CAUSES
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.period_change import Row, analyses_of_change
from fundline.pipelines.reporting.published_months import SIDES
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.recorded import latest_month_run
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.figures import plain_value


def execute(arguments: Namespace) -> int:
    """Print the analyses, and return 1 if any scheme has none."""
    workspace = Workspace.at(arguments.workspace)
    store = open_store(arguments.workspace)
    last = arguments.last or latest_month_run(store)
    first = arguments.first or previous_month_end(last)
    if first >= last:
        raise UsageError(f"--from should be before {last:%Y-%m}, as the change is measured from its end")
    schemes = check_scheme_names(arguments.scheme, workspace.schemes())

    analyses: list[Row] = []
    faults: list[Finding] = []
    for result in analyses_of_change(store, first, last, schemes, arguments.basis):
        if isinstance(result, Finding):
            faults.append(result)
        else:
            analyses.append(result)
    if not analyses and not faults:
        faults.append(Finding(f"nothing is published for {last:%Y-%m}", "Use `fundline run` first."))

    if arguments.json:
        print_json(analyses)
    else:
        for analysis in analyses:
            _print_analysis(analysis)
            _print_market_causes(analysis)
    report_findings(faults)
    return 1 if faults else 0


def _print_analysis(analysis: Row) -> None:
    """Print one scheme's opening balance sheet, the movement from each cause, and its closing balance sheet."""
    rows = [_table_row(f"At {analysis['from']}", analysis["opening"])]
    for movement in analysis["causes"]:
        cause = CAUSES.get(movement["cause"], "Residual")
        rows.append(_table_row(f"  {cause}", movement))
    rows.append(_table_row(f"At {analysis['to']}", analysis["closing"]))
    title = f"{analysis['scheme']}, on {analysis['basis']}, in {analysis['currency']}"
    print_table((title, *SIDES.values(), "funding level"), rows, left_aligned_columns=1)
    print()


def _print_market_causes(analysis: Row) -> None:
    """Print the rows for asset returns, yields and inflation again, regrouped so that each cause is net of hedging."""
    movements = analysis["market_causes"]
    if movements is None:
        print("An earlier version published some of these months. Run them again to see each cause net of hedging.\n")
        return
    rows = [_money_row(f"  {MARKET_CAUSES.get(movement['cause'], 'Residual')}", movement) for movement in movements]
    totals = {side: fsum(movement[side] or 0.0 for movement in movements) for side in SIDES.values()}
    rows.append(_money_row("Together", totals))
    print_table(("Asset returns, yields and inflation, regrouped", *SIDES.values()), rows, left_aligned_columns=1)
    print()


def _table_row(title: str, amounts: Row) -> list[str]:
    """Return the title, then the assets, liability, surplus and funding level, with a blank for any that is absent."""
    funding_level = plain_value(amounts["funding_level"], "ratio") if "funding_level" in amounts else ""
    return [*_money_row(title, amounts), funding_level]


def _money_row(title: str, amounts: Row) -> list[str]:
    """Return the title, then the assets, liability and surplus, with a blank for any that is absent."""
    cells = ["" if amounts[side] is None else f"{round(amounts[side]):,}" for side in SIDES.values()]
    return [title, *cells]
