"""`fundline alerts` looks for problems and sends the alerts that are waiting. With --test, it sends a test."""

from argparse import Namespace

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.alerting.dispatch import open_alerts
from fundline.pipelines.alerting.problems import Problem, open_problems
from fundline.pipelines.cli.output import print_json, report_findings
from fundline.pipelines.monthly.lateness import review
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

_NOBODY_TO_TELL = Finding(
    "has no destination for alerts", "Add one under [alerts]. `fundline manual alerts` shows how.", "fundline.toml"
)


def execute(arguments: Namespace) -> int:
    """Returns 1 if any alert could not be delivered, whether or not any problem is open."""
    workspace = Workspace.at(arguments.workspace)
    if arguments.test:
        return _send_test(workspace, arguments.json)
    sent = review(workspace)
    problems = open_problems(Store.of(workspace))
    report_findings(sent.failures)
    if arguments.json:
        undelivered = [failure.problem for failure in sent.failures]
        print_json({"sent": sent.count, "alerts": list(map(problem_as_json, problems)), "undelivered": undelivered})
    else:
        print(f"Alerts sent: {sent.count:,}. Problems open: {len(problems):,}.")
        for problem in problems:
            print(f"  {problem.text}")
    return 1 if sent.failures else 0


def problem_as_json(problem: Problem) -> dict[str, object]:
    return {"kind": problem.kind, "scheme": problem.scheme, "date": problem.date, "text": problem.text}


def _send_test(workspace: Workspace, as_json: bool) -> int:
    read_settings(
        firm_file(workspace), FirmSettings
    )  # refuses a mistake, so that it is today's settings that are tried
    with open_alerts(workspace) as alerts:
        failure_by_destination = alerts.send_test()
    if not failure_by_destination:
        raise Refusal(_NOBODY_TO_TELL)
    results = {title: failure or "sent" for title, failure in failure_by_destination.items()}
    if as_json:
        print_json(results)
    else:
        print("\n".join(f"{title}: {result}" for title, result in results.items()))
    return 1 if any(failure_by_destination.values()) else 0
