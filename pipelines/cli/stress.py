"""fundline stress"""

from argparse import Namespace
from collections import defaultdict
from functools import partial
from math import fsum

from fundline.checks.findings import Finding, Refusal, UsageError, errors
from fundline.pipelines.cli.arguments import SHOCKS, known_schemes
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.stress_batch import MEASURES, Row, StressRequest, stress_schemes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.monitoring import StressSettings
from fundline.pipelines.settings.toml_model import validated
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import latest_month_run
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import shown


def execute(arguments: Namespace) -> int:
    store = Store.of(workspace := Workspace.at(arguments.workspace))
    schemes = known_schemes(arguments.scheme, workspace.schemes())
    request = StressRequest(
        arguments.month or latest_month_run(store), arguments.names, _shocks(arguments), arguments.basis, not schemes
    )
    rows, faults = list[Row](), list[Finding]()
    with store.locked(), FirmData(workspace, store).workers() as workers:
        for batch in workers.map(
            "Stressing schemes", partial(stress_schemes, request), schemes or workspace.schemes(), lambda _: 1
        ):
            for scheme, own, found in batch:
                rows += own
                faults += found
                if errors(found):
                    say(f"Held back: {scheme}")
    report_findings(faults)
    known = {row["stress"] for row in rows} - {None}
    if rows and not faults and (not known or set(arguments.names) - known):
        wanted = ", ".join(sorted(set(arguments.names) - known))
        raise UsageError(
            f"there is no stress {wanted or 'to run'}. Name one under [stresses], or give shocks such as --yields -0.01"
        )
    if not (rows or faults):
        raise Refusal(Finding(f"no scheme is due in {request.month:%Y-%m}", "Name a later --month."))
    rows += _totals(rows) if len({row["scheme"] for row in rows}) > 1 else []
    if arguments.json:
        print_json(rows)
    elif rows:
        lines = (
            [
                row["scheme"] or f"({row['schemes']:,} in {row['currency']})",
                row["basis"] or "(their own)",
                row["stress"] or "(none)",
                *(shown(row[name], "ratio" if name == "funding_level" else row["currency"]) for name in MEASURES),
            ]
            for row in rows
        )
        print_table(
            (f"At {request.month}", "basis", "stress", "assets", "liability", "surplus", "funding level"), lines, 3
        )
    return int(bool(errors(faults)))


def _shocks(arguments: Namespace) -> dict[str, float]:
    shocks = {name: value for name in SHOCKS if (value := getattr(arguments, name)) is not None}
    if shocks and arguments.names:
        raise UsageError("give the names of stresses, or shocks, and not both")
    try:
        return validated(InputFile("", b""), shocks, StressSettings).model_dump(exclude_unset=True) if shocks else {}
    except Refusal as refusal:
        raise UsageError(f"--{refusal.findings[0].problem}; shocks are decimals, so write 1% as 0.01") from None


def _totals(rows: list[Row]) -> list[Row]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["currency"], row["stress"]].append(row)
    totals = []
    for group in groups.values():
        assets, liability = (fsum(row[name] for row in group) for name in ("assets", "liability"))
        sums = dict(zip(MEASURES, (assets, liability, assets - liability, assets / liability), strict=True))
        shared = group[0]["basis"] if len({row["basis"] for row in group}) == 1 else None
        totals.append(group[0] | {"scheme": None, "basis": shared, "schemes": len(group)} | sums)
    return totals
