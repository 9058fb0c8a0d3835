"""fundline check"""

from argparse import Namespace
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.cli.administrator_queries import query_rows, write_queries
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.monthly.check_only import market_findings, scheme_findings
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.misplaced_files import misplaced_in_scheme
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import counted, say


def execute(arguments: Namespace) -> int:
    workspace, month = Workspace.at(arguments.workspace), arguments.month
    schemes, store = known_schemes(arguments.scheme, workspace.schemes()), Store.of(workspace)
    with store.locked():
        data, spans, movements = FirmData(workspace, store), {}, {}
        found: dict[str | None, list[Finding]] = {}
        for scheme in counted("Checking schemes", schemes or workspace.schemes(), len(schemes or workspace.schemes())):
            records = data.records(scheme)
            with isolated(scheme) as found[scheme]:
                spans[scheme] = records.span
                found[scheme] += scheme_findings(records, month)
            found[scheme] += misplaced_in_scheme(workspace, scheme, records.folder.paths)
            movements[scheme] = records.movements
            data.archive.release(scheme)
        earliest = min((first for first, _ in spans.values()), default=date.min)
        for scheme, (first, last) in spans.items() if month and not schemes else ():
            if earliest <= month and not first <= month <= last:  # it is not due
                del found[scheme], movements[scheme]
        try:
            starts = (first for first, _ in spans.values())
            found[None] = list(dict.fromkeys(market_findings(data.observations, starts, month)))
        except Refusal as refusal:
            found[None] = list(refusal.findings)
        lists = {name: write_queries(workspace, name, each) for name, each in found.items() if name}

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
