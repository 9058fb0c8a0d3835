"""fundline sign-off"""

from argparse import Namespace

from fundline.pipelines.audit.sign_off import sign_off
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.store import recorded
from fundline.pipelines.store.opening import published_store


def execute(arguments: Namespace) -> int:
    store, month = published_store(arguments.workspace), f"{arguments.month:%Y-%m}"
    chosen = known_schemes(arguments.scheme, recorded.schemes_run(store))
    schemes, warnings = sign_off(store, arguments.month, chosen, arguments.by)
    report_findings(warnings)
    print(f"{month} is signed off by {arguments.by}, for {len(schemes):,} scheme(s).")
    print(f'Its figures and reports now change only by `fundline run --month {month} --restate "the reason"`.')
    return 0
