"""`fundline check` lists every problem in a workspace's data, and publishes nothing.

A workspace is the folder of a firm's input files. Each problem is a finding: an error, a warning or a note. The command
also shows the account of what each file is used as and the movements of members between extracts, and writes a list of
queries for each scheme's administrator.
"""

from argparse import Namespace
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.cli.account import Account, account_as_json, print_account
from fundline.pipelines.cli.administrator_queries import query_rows, write_queries
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.monthly.check_only import market_findings, scheme_findings
from fundline.pipelines.monthly.firm_account import firm_account, market_account
from fundline.pipelines.monthly.input_digests import cached_digests
from fundline.pipelines.monthly.twin_schemes import NO_MARKS, Marks, marks_of, twin_warnings
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.file_account import Entry
from fundline.pipelines.schemes.movements import Movements
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say, with_progress


@dataclass(frozen=True)
class _SchemeCheck:
    """The result of checking one scheme's files."""

    scheme: str
    findings: list[Finding]
    movements: dict[date, Movements]  # by the date of the later extract
    span: tuple[date, date] | None  # the first and last months in which a valuation is due; None if they are unknown
    account: Account
    named_in_settings: set[str]  # the files that its settings may name, which can be anywhere
    marks: Marks  # by which it is compared with the other schemes

    def is_due(self, month: date) -> bool:
        if self.span is None:
            return True
        first, last = self.span
        return first <= month <= last


def execute(arguments: Namespace) -> int:
    """Check the schemes and the market data, and return 1 if there is any error."""
    workspace = Workspace.at(arguments.workspace)
    month = arguments.month
    named_schemes = check_scheme_names(arguments.scheme, workspace.schemes())
    store = Store.of(workspace)
    with store.locked():
        firm_data = FirmData(workspace, store)
        schemes = named_schemes or firm_data.workspace.schemes()
        checks = []
        for scheme in with_progress("Checking schemes", schemes, len(schemes)):
            checks.append(_check_scheme(firm_data, scheme, month))
        first_months = [check.span[0] for check in checks if check.span]
        named_in_settings = {name for check in checks for name in check.named_in_settings}
        firm_entries = _account_outside_schemes(firm_data, named_in_settings, only_market=bool(named_schemes))
        in_workspace = [entry.finding for entry in firm_entries if entry.finding]
        in_workspace += _twins(firm_data, checks, month, named_schemes)
        # A scheme that is not due in the month is left out, unless the user named it, or no scheme is due as early as
        # that month.
        if month and not named_schemes and month >= min(first_months, default=date.min):
            checks = [check for check in checks if check.is_due(month)]
        in_market_data = _check_market_data(firm_data, first_months, month)
        query_lists = _write_query_lists(workspace, checks)

    in_schemes = [finding for check in checks for finding in check.findings]
    findings = list(dict.fromkeys([*in_schemes, *in_workspace, *in_market_data]))
    for finding in sorted(findings, key=lambda finding: finding.severity == "error"):  # errors last, to be seen
        say(finding.message())
    accounts = [*(check.account for check in checks), Account(None, firm_entries, sheets={})]
    if arguments.json:
        print_json(
            _as_json(checks, [*in_workspace, *in_market_data], query_lists) | {"files": account_as_json(accounts)}
        )
    else:
        print_account(accounts, in_detail=bool(named_schemes) or len(schemes) == 1)
        _print_movements(checks)
        _print_counts(checks, in_workspace, in_market_data, query_lists)
    return 1 if errors(findings) else 0


def _check_scheme(firm_data: FirmData, scheme: str, month: date | None) -> _SchemeCheck:
    scheme_data = firm_data.scheme_data(scheme)
    span = None
    with isolated(scheme) as findings:  # a failure becomes one more finding, and the other schemes go on
        span = scheme_data.span
        findings += scheme_findings(scheme_data, month)
    entries: list[Entry] = []
    named_in_settings: set[str] = set()
    marks = NO_MARKS
    with isolated(scheme) as file_findings:
        entries = scheme_data.account.entries
        file_findings += scheme_data.account.findings(month)
        named_in_settings = set(map(firm_data.workspace.name_of, scheme_data.account.paths_in_settings()))
        marks = marks_of(scheme_data, [month] if month else None, file_hashes={})
    sheets = {file: sheets for file, (_, sheets) in scheme_data.folder.accounts.items()}
    check = _SchemeCheck(
        scheme=scheme,
        findings=list(dict.fromkeys([*findings, *file_findings])),
        movements=scheme_data.movements,
        span=span,
        account=Account(scheme, entries, sheets),
        named_in_settings=named_in_settings,
        marks=marks,
    )
    firm_data.archive.release(scheme)  # forgets the list of files read, which only a published run needs
    return check


def _account_outside_schemes(firm_data: FirmData, named_in_settings: set[str], only_market: bool) -> list[Entry]:
    """Return the entries for the firm's own files. Only a check of every scheme can tell that a loose one is unused."""
    try:
        return list((market_account if only_market else firm_account)(firm_data, named_in_settings))
    except Refusal:
        return []  # the market's check reports why


def _twins(
    firm_data: FirmData, checks: list[_SchemeCheck], month: date | None, named_schemes: list[str]
) -> list[Finding]:
    """Return warnings of schemes with the same name or extract. Those not checked are as the last run found them."""
    marks = {check.scheme: check.marks for check in checks}
    for scheme in firm_data.workspace.schemes():
        digests = None if scheme in marks else cached_digests(firm_data.store, scheme)
        if digests and twin_warnings({**marks, scheme: digests.marks}, month, about=[scheme]):
            marks[scheme] = digests.marks if digests.is_up_to_date(firm_data) else NO_MARKS
    return twin_warnings(marks, month, about=named_schemes)


def _check_market_data(firm_data: FirmData, first_months: list[date], month: date | None) -> list[Finding]:
    """Return the findings in the market data. `first_months` has each scheme's first month to be valued."""
    try:
        return list(dict.fromkeys(market_findings(firm_data.observations, first_months, month)))
    except Refusal as refusal:
        return list(refusal.findings)


def _write_query_lists(workspace: Workspace, checks: list[_SchemeCheck]) -> dict[str, Path]:
    """Write a list for each scheme whose administrator has something to answer, and return the paths by scheme."""
    paths = {}
    for check in checks:
        unread_files = {entry.file for entry in check.account.entries if entry.use != "used"}  # the firm's own affair
        findings = [finding for finding in check.findings if finding.file not in unread_files]
        path = write_queries(workspace, check.scheme, findings)
        if path:
            paths[check.scheme] = path
    return paths


def _as_json(
    checks: list[_SchemeCheck], in_no_scheme: list[Finding], query_lists: dict[str, Path]
) -> dict[str, object]:
    finding_rows = []
    movement_rows = []
    for check in checks:
        finding_rows += _findings_as_json(check.scheme, check.findings)
        for extract_date, movements in check.movements.items():
            period = {"scheme": check.scheme, "from": movements.since, "to": extract_date}
            movement_rows.append({**period, **movements.counts})
    finding_rows += _findings_as_json(None, in_no_scheme)
    return {"findings": finding_rows, "movements": movement_rows, "queries": query_lists}


def _findings_as_json(scheme: str | None, findings: list[Finding]) -> list[dict[str, object]]:
    """Return the findings as rows of a query list, with the scheme added and without the column for a reply."""
    rows = []
    for finding in findings:
        for query in query_rows(finding):
            del query["reply"]
            rows.append({"scheme": scheme, **query})
    return rows


def _print_movements(checks: list[_SchemeCheck]) -> None:
    for check in checks:
        for extract_date, movements in check.movements.items():
            counts = [f"{kind.replace('_', ' ')} {count:,}" for kind, count in movements.counts.items() if count]
            print(f"{check.scheme}, from {movements.since} to {extract_date}: {', '.join(counts)}")


def _print_counts(
    checks: list[_SchemeCheck], in_workspace: list[Finding], in_market_data: list[Finding], query_lists: dict[str, Path]
) -> None:
    """Print a table of each scheme's query list and its numbers of errors and warnings, and then the market's."""
    rows = []
    for check in checks:
        query_list = str(query_lists.get(check.scheme, ""))
        rows.append([check.scheme, query_list, *_error_and_warning_counts(check.findings)])
    if in_workspace:
        rows.append(["(workspace)", "", *_error_and_warning_counts(in_workspace)])
    rows.append(["(market)", "", *_error_and_warning_counts(in_market_data)])
    print_table(("data", "query list", "errors", "warnings"), rows, left_aligned_columns=2)


def _error_and_warning_counts(findings: list[Finding]) -> tuple[str, str]:
    """Return the two counts as text. A finding counts once for every row that has its problem."""
    error_count = sum(finding.count for finding in findings if finding.severity == "error")
    warning_count = sum(finding.count for finding in findings if finding.severity == "warning")
    return f"{error_count:,}", f"{warning_count:,}"
