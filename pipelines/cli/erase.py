"""`fundline erase` removes members' data from the store, once the user has seen what will go and has confirmed it.

The *store* is the folder in which Fundline keeps all that it has read and published. An *extract* is a scheme's
membership data at a date.
"""

import sys
from argparse import Namespace
from collections.abc import Iterator

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.pipelines.audit.erasing import ErasurePlan, erase, plan_erasure
from fundline.pipelines.audit.integrity import check_archive
from fundline.pipelines.audit.verifying import VERSION_DIFFERENCE, verify
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import month_spans, print_json
from fundline.pipelines.monthly.renaming import follow_renames
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.removal import finish_interrupted_removal
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

_CONFIRMATION = "erase"
_KINDS_OF_FILE = {
    "archived": "archived copies of those extracts, in any version, and of decisions.toml",
    "unlisted": "archived files, of any scheme, that no run or study lists",
    "tables": "parsed tables of members",
    "cache": "remembered results of reading and checking, which the next run works out again",
    "queries": "query lists, with any replies in them",
}
_BACKUPS = "Backups, exports and audit packs that you have made are not touched either."


def execute(arguments: Namespace) -> int:
    _check_options(arguments)
    workspace = Workspace.at(arguments.workspace)
    store = Store.of(workspace)
    with store.locked():
        was_unfinished = finish_interrupted_removal(store)
        if arguments.finish:
            _print_finished(was_unfinished, arguments.json)
            return 0
        data = FirmData(workspace, store)
        follow_renames(data)
        schemes = check_scheme_names(arguments.scheme, sorted({*recorded.schemes_run(store), *workspace.schemes()}))
        plan = plan_erasure(data, schemes, arguments.before)
        show = say if arguments.json else print
        for line in _plan_in_words(store, plan):
            show(line)
        run = None
        if plan.has_work and not arguments.dry_run:
            _confirm(arguments.yes)
            faults = _faults_beforehand(store, plan, arguments.despite_faults)
            run = erase(store, plan, arguments.by, arguments.reason, faults)
            show(f"\nErased, and recorded as run {run}. `fundline verify` lists it.")
        elif plan.has_work:
            show("\nNothing was erased, since this is a dry run.")
    if arguments.json:
        print_json(_as_json(store, plan, run))
    return 0


def _check_options(arguments: Namespace) -> None:
    says_what = arguments.before or arguments.scheme
    if arguments.finish:
        if says_what or arguments.dry_run or arguments.by or arguments.reason or arguments.despite_faults:
            raise UsageError("--finish carries on with what was confirmed before, so give it alone")
    elif not says_what:
        raise UsageError("give --before to erase old extracts, or --scheme to erase all those of a departed scheme")
    elif not (arguments.dry_run or (arguments.by and arguments.reason)):
        raise UsageError("give --by and --reason, which are recorded; or --dry-run, to see what would be removed")


def _print_finished(was_unfinished: bool, as_json: bool) -> None:
    if as_json:
        print_json({"finished": was_unfinished})
    else:
        print("The erasure is finished." if was_unfinished else "No erasure is unfinished.")


def _confirm(is_confirmed: bool) -> None:
    if is_confirmed:
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise Refusal(Finding("nothing was erased, as there is no terminal at which to confirm", "Add --yes."))
    say(f'\nThis cannot be undone. Type "{_CONFIRMATION}" to go on:')
    if sys.stdin.readline().strip() != _CONFIRMATION:
        raise Refusal(Finding("nothing was erased, as it was not confirmed", f'Type "{_CONFIRMATION}" when asked.'))


def _faults_beforehand(store: Store, plan: ErasurePlan, despite_faults: bool) -> list[str]:
    """Verifies the schemes while their extracts are still there, since afterwards damage could pass for erasure."""
    if not store.runs():
        return []
    verdict = verify(store, month=None, schemes=sorted(set(plan.schemes) & set(recorded.schemes_run(store))))
    # No figure rests on an extract that was refused, so only the check of the whole archive looks at its copy.
    found = [*verdict.faults, *check_archive(store, [], whole_archive=True).faults]
    by_file = {fault.finding.file or fault.finding: fault for fault in found}
    faults = [fault.finding for fault in by_file.values() if fault.kind not in (VERSION_DIFFERENCE, "erasure")]
    if faults and not despite_faults:
        remedy = "Mend those faults. If they cannot be mended, add --despite-faults, which records them for good."
        raise Refusal(*faults, Finding("nothing was erased, since the store does not verify", remedy))
    return [f"{fault.place}: {fault.problem}" if fault.place else fault.problem for fault in faults]


def _plan_in_words(store: Store, plan: ErasurePlan) -> Iterator[str]:
    if plan.has_work:
        for scheme, erased in plan.schemes.items():
            what = "all its members' data" if erased.is_whole else f"the extracts dated before {erased.before}"
            yield f"{scheme}: {what}"
            yield from (f"  {name}" for name in erased.extracts)
            if plan.not_recomputed[scheme]:
                months = plan.not_recomputed[scheme]
                yield f"  It can then never be recomputed for {month_spans(months, most=len(months))}."
        yield "\nTo be removed:"
        for kind, paths in plan.deleted.items():
            if paths:
                yield f"  {len(paths):>5,}  {_KINDS_OF_FILE[kind]}"
        yield from (f"           {store.name_in_workspace(path)}" for path in plan.deleted["queries"])
        if plan.blanked:
            yield f"  {len(plan.blanked):>5,}  tables of findings or lineage: members' values, and decisions' reasons"
        yield "\nPublished figures, reports and sign-offs stay. The reports still print the reasons for decisions."
    else:
        yield "There is nothing to erase."
    yield from plan.notes
    if plan.own_files:
        yield "\nThese files of yours still hold that data. Delete each extract, and the decisions about it, yourself:"
        yield from (f"  {file}" for file in plan.own_files)
    if plan.has_work:
        yield _BACKUPS


def _as_json(store: Store, plan: ErasurePlan, run: int | None) -> dict[str, object]:
    schemes = plan.schemes if plan.has_work else {}
    deleted = [path for paths in plan.deleted.values() for path in paths] if plan.has_work else []
    return {
        "erased": run is not None,
        "run": run,
        "schemes": [
            {
                "scheme": scheme,
                "extracts_before": erased.before,
                "files": erased.extracts,
                "not_recomputed": plan.not_recomputed[scheme],
            }
            for scheme, erased in schemes.items()
        ],
        "deleted": [store.name_in_workspace(path) for path in deleted],
        "blanked": [store.name_in_workspace(path) for path in plan.blanked],
        "notes": plan.notes,
        "own_files": plan.own_files,
    }
