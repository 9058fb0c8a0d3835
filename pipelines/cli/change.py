"""fundline change"""

from argparse import Namespace

from fundline.checks.findings import Finding, UsageError
from fundline.models.dates import previous_month_end
from fundline.models.lineage.measures import CAUSES
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.period_change import SIDES, Row, changes
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.recorded import latest_month_run
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.figures import shown


def execute(arguments: Namespace) -> int:
    workspace, store = Workspace.at(arguments.workspace), open_store(arguments.workspace)
    last = arguments.last or latest_month_run(store)
    if (first := arguments.first or previous_month_end(last)) >= last:
        raise UsageError(f"--from should be before {last:%Y-%m}, as the change is measured from its end")
    found = list(changes(store, first, last, known_schemes(arguments.scheme, workspace.schemes()), arguments.basis))
    found = found or [Finding(f"nothing is published for {last:%Y-%m}", "Use `fundline run` first.")]
    faults, analyses = (
        [each for each in found if isinstance(each, Finding)],
        [each for each in found if isinstance(each, dict)],
    )
    if arguments.json:
        print_json(analyses)
    else:
        for analysis in analyses:
            _print(analysis)
    report_findings(faults)
    return int(bool(faults))


def _print(analysis: Row) -> None:
    def line(title: str, row: Row) -> list[str]:
        amounts = ("" if row[side] is None else f"{round(row[side]):,}" for side in SIDES.values())
        return [title, *amounts, shown(row["funding_level"], "ratio") if "funding_level" in row else ""]

    causes = (line(f"  {CAUSES.get(each['cause'], 'Residual')}", each) for each in analysis["causes"])
    rows = [
        line(f"At {analysis['from']}", analysis["opening"]),
        *causes,
        line(f"At {analysis['to']}", analysis["closing"]),
    ]
    title = f"{analysis['scheme']}, on {analysis['basis']}, in {analysis['currency']}"
    print_table((title, *SIDES.values(), "funding level"), rows, 1)
    print()
