"""fundline verify"""

from argparse import Namespace
from contextlib import nullcontext

from fundline.checks.findings import CASES_SHOWN, Finding, Refusal
from fundline.pipelines.audit.comparison import TOLERANCE
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.audit.pack import unpacked
from fundline.pipelines.audit.verifying import VERSION, verify
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import published_store
from fundline.pipelines.workspace.progress import say

_COUNTED = ("figures", "valuations", "files", "reports")
_FAULTS_SHOWN = 20
_REBUILD = "Close it; or delete it, and it is rebuilt from the store."


def execute(arguments: Namespace) -> int:
    named = arguments.pack or arguments.workspace
    with nullcontext(named) if named.is_dir() or not arguments.pack else unpacked(named) as folder:
        verdict = verify(published_store(folder), arguments.month, arguments.scheme)
    if verdict.schemes is not None:
        known_schemes(arguments.scheme, verdict.schemes)
    faults, versions = ([each for each in verdict.faults if (each.kind == VERSION) == apart] for apart in (False, True))
    counts = {name: verdict.checked[name] for name in _COUNTED}
    if not (counts["valuations"] or faults):
        raise Refusal(Finding("no such figures are published", "`fundline figures` lists those that are."))
    for listed in (versions, faults):
        for each in listed[:_FAULTS_SHOWN]:
            say("\n".join([each.finding.message(), *map(_line, each.figures[:CASES_SHOWN])]))
        if len(listed) > _FAULTS_SHOWN:
            say(f"... and {len(listed) - _FAULTS_SHOWN:,} more, which --json lists")
    if not (verdict.warehouse_checked or faults):
        problem = "is not checked: it is open for writing, damaged, or from another version"
        say(Finding(problem, _REBUILD, "warehouse.duckdb", severity="warning").message())
    if arguments.json:
        found = {"faults": list(map(_json, faults)), "version_differences": list(map(_json, versions))}
        about = {"tolerance": TOLERANCE, "warehouse_checked": verdict.warehouse_checked, "seal": verdict.seal}
        print_json({"verified": not faults, **counts, **about, **found})
    elif faults:
        print(f"Not verified: {len(faults):,} fault(s).")
    else:
        print(f"Worked out {counts['figures']:,} figures in {counts['valuations']:,} valuation(s) from the archive.")
        if versions:
            print(f"{len(versions):,} valuation(s) are not confirmed, since this version works them out differently.")
        print(f"{'The rest' if versions else 'They'} agree to {TOLERANCE:g}.")
        print(f"{counts['files']:,} archived file(s) and {counts['reports']:,} report(s) are as they were written.")
        print(f"Seal: {verdict.seal}")
    return int(bool(faults))


def _line(figure: Row) -> str:
    name = ", ".join(str(figure[key]) for key in ("scheme", "date", "basis", "measure", "part") if figure.get(key))
    again = f", and comes to {figure['recomputed']}" if "recomputed" in figure else ""
    return f"    {figure.get('id') or 'unrecorded'} ({name}) is stored as {figure.get('value')}{again}"


def _json(fault: Fault) -> Row:
    def real(value: object) -> object:
        return str(value) if isinstance(value, float) and value - value != 0 else value

    figures = [{name: real(value) for name, value in each.items()} for each in fault.figures]
    return {"kind": fault.kind, "file": fault.finding.file, "problem": fault.finding.problem, "figures": figures}
