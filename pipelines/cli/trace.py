"""fundline trace"""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.pipelines.audit import forwards
from fundline.pipelines.audit.comparison import in_words
from fundline.pipelines.audit.trace import find, trace
from fundline.pipelines.cli.arguments import known_schemes, month_named
from fundline.pipelines.cli.output import print_json, print_table, run_in_words
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.studies import Studies
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.derivations import named
from fundline.reports.figures import shown

_STATUSES = {
    "current": "It is current.",
    "withdrawn": "It has been withdrawn, and no figure has taken its place.",
    "study": "That was a run of `fundline study`, numbered apart from the monthly runs.",
    "working": "It is working for other figures, and was never published on its own.",
}
_LISTED = 20


def execute(arguments: Namespace) -> int:
    _check_usage(arguments)
    store = open_store(arguments.workspace)
    if not (store.runs() or (arguments.id and Studies(store).store.runs())):
        raise Refusal(NOTHING_PUBLISHED)
    if arguments.scheme:
        known_schemes([arguments.scheme], recorded.schemes_run(store))
    found = find(store, arguments.id.strip().lower()) if arguments.id else None
    if found and found.study and (arguments.forwards or arguments.member is not None):
        raise UsageError("that figure is a study's, and only the tree beneath it can be shown")
    if arguments.member is not None:
        from fundline.pipelines.cli.member import trace_member  # the valuation's libraries take seconds to load

        trace_member(store, found, arguments)
    elif found and not arguments.forwards:
        sys.setrecursionlimit(10_000)  # the tree is a level deeper for each month rolled forward
        tree = trace(store, found, arguments.depth)
        if arguments.json:
            print_json(tree)
        else:
            print("\n".join([*_history(tree), "", *_lines(tree, "", "")]))
    else:
        _forwards(store, found.figure["id"] if found else None, arguments)
    return 0


def _check_usage(arguments: Namespace) -> None:
    onwards = arguments.file or arguments.observation
    if bool(arguments.id) == bool(onwards) and (onwards or arguments.member is None):
        raise UsageError("give one of a figure's id, --member, --file and --observation")
    if arguments.member is not None and (onwards or arguments.forwards):
        raise UsageError("--member cannot be traced forwards; use --file with the extract")
    if arguments.depth is not None and (onwards or arguments.forwards or arguments.member is not None):
        raise UsageError("--depth is only for the tree beneath a figure")
    if arguments.basis and arguments.member is None:
        raise UsageError("--basis is only for --member")
    if arguments.id and not arguments.forwards and (arguments.scheme or arguments.month):
        raise UsageError("a figure's id already says its scheme and month")


def _history(tree: Row) -> Iterator[str]:
    yield f"Recorded in {run_in_words(tree['recorded'])}. {_STATUSES.get(tree['status'], '')}".rstrip()
    if now := tree.get("superseded_by"):
        yield f"Superseded by {now['id']} = {shown(now['value'], tree['unit'])}, of {run_in_words(now['recorded'])}."
        yield from (f"  Restated: {reason}" for reason in now["reasons"])
        yield from (f"  {in_words(each)}" for each in now["changed_inputs"][:_LISTED])
        if len(now["changed_inputs"]) > _LISTED:
            yield f"  ... and {len(now['changed_inputs']) - _LISTED:,} more"
        runs = f"{tree['recorded']['run']} {now['recorded']['run']}"
        yield f"  `fundline diff {runs} --month {tree['date']:%Y-%m}` says how much is due to each input."


def _lines(node: Row, branch: str, trunk: str) -> Iterator[str]:
    if node["kind"] == "figure":
        measure, where = named(node)
        title = f"{measure} = {shown(node['value'], node['unit'])}  ({where})  {node['id']}"
        details = [f"= {each}" for each in dict.fromkeys((node["formula"], node["working"]))]
    else:
        measure = node["label"]
        title = measure + (f" = {node['value']}" if "value" in node else "")
        details = [f"{node['file']}, {node['location']}  sha256 {node['sha256'][:12]}"] if "file" in node else []
    name = node.get("name", measure)
    note = "  [shown in full elsewhere]" if node.get("repeated") else "  [more below]" if node.get("cut") else ""
    yield f"{branch}{'' if name in measure else f'{name}: '}{title}{note}"
    for detail in () if node.get("repeated") else details:
        yield f"{trunk}{'│ ' if node['inputs'] else '  '}{detail}"
    for below in node["inputs"]:
        last = below is node["inputs"][-1]
        yield from _lines(below, trunk + ("└ " if last else "├ "), trunk + ("  " if last else "│ "))


def _forwards(store: Store, figure: str | None, arguments: Namespace) -> None:
    if figure:
        found = forwards.resting_on(store, figure, arguments.month, arguments.scheme)
    else:
        if arguments.file:
            path, root = Path(arguments.file), store.root.parent
            path = root / path if (root / path).is_file() or not path.is_file() else path.absolute()
            # Under a new name, it is still what figures rest on.
            names = (Workspace(root).name_of(path), arguments.file, checksum(path))
            starts = [forwards.from_file(name) for name in dict.fromkeys(names) if name]
            remedy = "Give its path in the workspace, as `fundline export files` lists it, or its SHA-256."
        else:
            starts = [forwards.from_observation(arguments.observation[0], month_named(arguments.observation[1]))]
            remedy = 'Name it as a trace does, such as rpi or "GBP nominal curve".'
        for start in starts:
            if (found := forwards.resting_on(store, start, arguments.month, arguments.scheme))["figures"]:
                break
        if not found["figures"]:
            raise Refusal(
                Finding("no published figure rests on it", remedy, arguments.file or " ".join(arguments.observation))
            )
    if arguments.json:
        print_json(found)
        return
    counts = Counter(
        (str(each["date"]), each["scheme"] or "(firm and market)", each["current"]) for each in found["figures"]
    )
    months = dict.fromkeys(key[:2] for key in counts)
    print(f"{len(found['figures']):,} figure(s) rest on it. --json lists them.\n")
    rows = ([*key, *(f"{counts[*key, current]:,}" for current in (True, False))] for key in months)
    print_table(("date", "scheme", "current", "superseded"), rows, 2)
    print("\n".join([f"\n{len(found['reports']):,} report(s) show them:", *(f"  {each}" for each in found["reports"])]))
