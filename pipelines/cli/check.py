"""fundline check"""

from argparse import Namespace

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.checking import market_findings, scheme_findings
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.monthly import MonthlyRun
from fundline.pipelines.progress import counted, say
from fundline.pipelines.queries import query_rows, write_queries
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace


def execute(arguments: Namespace) -> int:
    workspace, month = Workspace.at(arguments.workspace), arguments.month
    schemes, store = known_schemes(arguments.scheme, workspace.schemes()), Store.of(workspace)
    with store.locked():
        run = MonthlyRun(workspace, store, schemes)
        due = [records for records in run.records if month is None or run.months_of(records, [month])]
        found: dict[str | None, list[Finding]] = {
            records.scheme: scheme_findings(run, records, month)
            for records in counted("Checking schemes", due, len(due))
        }
        try:
            found[None] = list(dict.fromkeys(market_findings(run, month)))
        except Refusal as refusal:
            found[None] = list(refusal.findings)
        lists = {scheme: write_queries(workspace, scheme, each) for scheme, each in found.items() if scheme}
        movements = {records.scheme: records.movements for records in due}

    everything = list(dict.fromkeys(finding for each in found.values() for finding in each))
    for finding in sorted(everything, key=lambda each: each.severity == "error"):
        say(finding.message())
    if arguments.json:
        rows = [
            {"scheme": scheme} | row
            for scheme, each in found.items()
            for finding in each
            for row in query_rows(finding)
        ]
        changes = [
            {"scheme": scheme, "from": each.since, "to": day} | each.counts
            for scheme, own in movements.items()
            for day, each in own.items()
        ]
        print_json(
            {
                "findings": [{key: value for key, value in row.items() if key != "reply"} for row in rows],
                "movements": changes,
                "queries": {scheme: path for scheme, path in lists.items() if path},
            }
        )
    else:
        for scheme, own in movements.items():
            for day, each in own.items():
                counts = ", ".join(
                    f"{name.replace('_', ' ')} {number:,}" for name, number in each.counts.items() if number
                )
                print(f"{scheme}, from {each.since} to {day}: {counts}")
        tally = (
            [
                scheme or "(market)",
                str(lists.get(str(scheme)) or ""),
                *(f"{sum(each.count for each in own if each.severity == kind):,}" for kind in ("error", "warning")),
            ]
            for scheme, own in found.items()
        )
        print_table(("data", "query list", "errors", "warnings"), tally, 2)
    return int(bool(errors(everything)))
