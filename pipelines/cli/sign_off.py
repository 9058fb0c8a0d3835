"""`fundline sign-off` records who has signed a month's figures and reports, which then change only by a restatement."""

from argparse import Namespace

from fundline.pipelines.audit.sign_off import sign_off
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.store import recorded
from fundline.pipelines.store.opening import open_published_store
from fundline.pipelines.workspace.words import counted


def execute(arguments: Namespace) -> int:
    store = open_published_store(arguments.workspace)
    named_schemes = check_scheme_names(arguments.scheme, recorded.schemes_run(store))
    signed_schemes, warnings = sign_off(store, arguments.month, named_schemes, arguments.by)
    report_findings(warnings)
    month = f"{arguments.month:%Y-%m}"
    print(f"{month} is signed off by {arguments.by}, for {counted(len(signed_schemes), 'scheme')}.")
    if named_schemes:
        print("The firm's own page is signed only by a sign-off without --scheme.")
    print(f'What is signed now changes only by `fundline run --month {month} --restate "the reason"`.')
    return 0
