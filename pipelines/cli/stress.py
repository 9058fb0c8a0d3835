"""`fundline stress` shows each scheme's balance sheet before and after sudden shocks, and publishes nothing.

A stress is a set of shocks, such as a fall in yields with a fall in equities. It is either named in the settings or
given as options. Each row of the result is one scheme under one stress, or under none.
"""

from argparse import Namespace
from collections import defaultdict
from datetime import date
from functools import partial
from math import fsum

from fundline.checks.findings import Finding, Refusal, UsageError, errors
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.cli.results_options import SHOCKS
from fundline.pipelines.monthly.stress_batch import Row, StressRequest, stress_schemes
from fundline.pipelines.runtime.after_erasure import WorkspaceAfterErasure, erasures_by_folder
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.monitoring import StressSettings
from fundline.pipelines.settings.toml_file import validated
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import latest_month_run
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import plain_value


def execute(arguments: Namespace) -> int:
    """Print the stressed balance sheets, and return 1 if any scheme could not be valued."""
    workspace = Workspace.at(arguments.workspace)
    store = Store.of(workspace)
    named_schemes = check_scheme_names(arguments.scheme, workspace.schemes())
    request = StressRequest(
        month=arguments.month or latest_month_run(store),
        names=arguments.names,
        shocks=_shocks_from_options(arguments),
        basis=arguments.basis,
        only_if_due=not named_schemes,  # unless schemes are named, skip any that has no valuation due in the month
    )
    schemes = named_schemes or WorkspaceAfterErasure(workspace.root, erasures_by_folder(store)).schemes()
    rows, findings = _run_stresses(workspace, store, request, schemes)
    report_findings(findings)
    if not findings:  # a finding would already explain anything that is missing
        _check_stresses_were_run(rows, request)
    if len({row["scheme"] for row in rows}) > 1:
        rows += _totals(rows)
    if arguments.json:
        print_json(rows)
    elif rows:
        _print_rows(rows, request.month)
    return 1 if errors(findings) else 0


def _shocks_from_options(arguments: Namespace) -> dict[str, float]:
    """Return the shocks that were given as options, checked as a stress in the settings would be."""
    options = {name: getattr(arguments, name) for name in SHOCKS}
    shocks = {name: size for name, size in options.items() if size is not None}
    if not shocks:
        return {}
    if arguments.names:
        raise UsageError("give the names of stresses, or shocks, and not both")
    try:
        # The shocks come from no file, so an empty one is passed.
        stress = validated(InputFile("", b""), shocks, StressSettings)
    except Refusal as refusal:
        # The problem starts with the name of the shock, so two dashes before it make the flag.
        raise UsageError(f"--{refusal.findings[0].problem}; shocks are decimals, so write 1% as 0.01") from None
    return stress.model_dump(exclude_unset=True)


def _run_stresses(
    workspace: Workspace, store: Store, request: StressRequest, schemes: list[str]
) -> tuple[list[Row], list[Finding]]:
    """Stress the schemes in batches, and return all their rows and all the problems that were met."""
    rows: list[Row] = []
    findings: list[Finding] = []
    with store.locked(), FirmData(workspace, store).workers() as workers:
        # Worker processes take the schemes in batches, and each scheme counts as 1 towards the size of a batch.
        batches = workers.map("Stressing schemes", partial(stress_schemes, request), schemes, size=lambda _: 1)
        for batch in batches:
            for scheme, scheme_rows, scheme_findings in batch:
                rows += scheme_rows
                findings += scheme_findings
                if errors(scheme_findings):
                    say(f"Held back: {scheme}")
    return rows, findings


def _check_stresses_were_run(rows: list[Row], request: StressRequest) -> None:
    """Raise if no scheme was valued, if no scheme has any stress, or if no scheme has one of the stresses named."""
    if not rows:
        raise Refusal(Finding(f"no scheme is due in {request.month:%Y-%m}", "Name a later --month."))
    stresses_run = {row["stress"] for row in rows if row["stress"] is not None}
    unknown = sorted(set(request.names) - stresses_run)
    if unknown or not stresses_run:
        names = ", ".join(unknown) or "to run"
        raise UsageError(
            f"there is no stress {names}. Name one under [stresses], or give shocks such as --yields -0.01"
        )


def _totals(rows: list[Row]) -> list[Row]:
    """Return a row for each currency and stress that adds up the schemes. Its basis is None if their bases differ."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["currency"], row["stress"]].append(row)
    totals = []
    for group in groups.values():
        assets = fsum(row["assets"] for row in group)
        liability = fsum(row["liability"] for row in group)
        bases = {row["basis"] for row in group}
        total = {
            **group[0],  # for the date, the currency and the stress
            "scheme": None,
            "basis": group[0]["basis"] if len(bases) == 1 else None,
            "schemes": len(group),
            "assets": assets,
            "liability": liability,
            "surplus": assets - liability,
            "funding_level": assets / liability,
        }
        totals.append(total)
    return totals


def _print_rows(rows: list[Row], month: date) -> None:
    table = [
        [
            row["scheme"] or f"({row['schemes']:,} in {row['currency']})",
            row["basis"] or "(their own)",
            row["stress"] or "(none)",
            plain_value(row["assets"], row["currency"]),
            plain_value(row["liability"], row["currency"]),
            plain_value(row["surplus"], row["currency"]),
            plain_value(row["funding_level"], "ratio"),
        ]
        for row in rows
    ]
    print_table(
        (f"At {month}", "basis", "stress", "assets", "liability", "surplus", "funding level"),
        table,
        left_aligned_columns=3,
    )
