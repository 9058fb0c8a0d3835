"""`fundline trace` shows how published figures depend on their inputs, in one of three ways.

A *figure* is one calculated number, with an id. The `store` keeps the figures of every run.

Given a figure's id, the command prints the tree beneath the figure: its formula, the figures in that formula, and so on
down to the sources, which are values in files and settings. A liability's payments and discount factors follow the
tree. Tracing forwards, it lists the figures and reports that rest on a figure, a file or a market observation. With
--member, `member.py` lays out one member's calculation.
"""

import sys
import textwrap
from argparse import ArgumentTypeError, Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.pipelines.audit import forwards
from fundline.pipelines.audit.comparison import describe_changed_source
from fundline.pipelines.audit.payments import add_payments
from fundline.pipelines.audit.trace import FoundFigure, find_figure, trace
from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, run_in_words
from fundline.pipelines.cli.results_options import DEEPEST_TRACE
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.studies import Studies
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.words import counted
from fundline.reports.derivations import title_and_subject
from fundline.reports.figures import plain_value
from fundline.reports.payments import LiabilityPayments

# Each of these follows a sentence such as "Recorded in run 3", and says what has become of the figure.
_STATUS_SENTENCES = {
    "current": "It is current.",
    "superseded": "",  # the lines that follow name its successor
    "withdrawn": "It has been withdrawn, and no figure has taken its place.",
    "study": "That was a run of `fundline study`, numbered apart from the monthly runs.",
    "daily": "It is the latest estimate for that day, and is not one of a month's published figures.",
    "working": "It is working for other figures, and was never published on its own.",  # an intermediate step
}
_MOST_CHANGES_LISTED = 20
_NOTE_WIDTH = 100
_NO_DEPENDANTS = "no published figure rests on it"


def execute(arguments: Namespace) -> int:
    _check_usage(arguments)
    store = open_store(arguments.workspace)
    if not _has_figures_to_trace(store, arguments):
        raise Refusal(NOTHING_PUBLISHED)
    if arguments.scheme:
        check_scheme_names([arguments.scheme], recorded.schemes_run(store))
    figure_found = find_figure(store, arguments.id.strip().lower()) if arguments.id else None
    if figure_found and figure_found.study and (arguments.forwards or arguments.member is not None):
        raise UsageError("that figure is a study's, and only the tree beneath it can be shown")
    if figure_found and figure_found.is_daily and (arguments.forwards or arguments.member is not None):
        raise UsageError("that figure is a daily estimate, and only the tree beneath it can be shown")
    if figure_found and figure_found.comparisons and arguments.member is not None:
        raise UsageError("that figure compares months, and --member needs a figure of one valuation")

    if arguments.member is not None:
        from fundline.pipelines.cli.member import trace_member  # the valuation's libraries take seconds to load

        trace_member(store, figure_found, arguments)
    elif figure_found and not arguments.forwards:
        _trace_backwards(store, figure_found, arguments)
    else:
        _trace_forwards(store, figure_found, arguments)
    return 0


def _check_usage(arguments: Namespace) -> None:
    has_id = bool(arguments.id)
    has_member = arguments.member is not None
    has_input = bool(arguments.file or arguments.observation)
    is_forwards = has_input or arguments.forwards
    nothing_named = not (has_id or has_input or has_member)
    if nothing_named or (has_id and has_input):  # an id may go with --member, to say which valuation to trace
        raise UsageError("give one of a figure's id, --member, --file and --observation")
    if has_member and is_forwards:
        raise UsageError("--member cannot be traced forwards; use --file with the extract")
    if arguments.depth is not None and (is_forwards or has_member):
        raise UsageError("--depth is only for the tree beneath a figure")
    if arguments.basis and not has_member:
        raise UsageError("--basis is only for --member")
    if arguments.each_payment and not has_member:
        raise UsageError("--each-payment is only for --member")
    if has_id and not arguments.forwards and (arguments.scheme or arguments.month):
        raise UsageError("a figure's id already says its scheme and month")


def _has_figures_to_trace(store: Store, arguments: Namespace) -> bool:
    """Return whether there is anything to trace. A study's figures count only if the user has given an id."""
    if store.runs():
        return True
    store_of_studies = Studies(store).store  # studies are kept apart from the monthly runs
    return bool(arguments.id) and bool(store_of_studies.runs())


def _trace_backwards(store: Store, figure_found: FoundFigure, arguments: Namespace) -> None:
    """Print the tree beneath a figure."""
    sys.setrecursionlimit(DEEPEST_TRACE)  # each month's fund rests on the last month's, so a tree can be very deep
    tree = trace(store, figure_found, arguments.depth)
    liabilities = add_payments(tree, store, figure_found)
    if arguments.json:
        print_json(tree)
        return
    print("\n".join([*_history_lines(tree), "", *_tree_lines(tree)]))
    for payments in liabilities:
        _print_payments(payments)


def _print_payments(payments: LiabilityPayments) -> None:
    """Print a liability's payments and discount factors by year, and the steps from those to the liability."""
    label, whose = title_and_subject(payments.liability)
    print(f"\nThe payments behind the {label} ({whose})  {payments.liability['id']}")
    for table in payments.tables():
        print(f"\n{textwrap.fill(table.note, _NOTE_WIDTH)}\n")
        print_table(table.headings, table.rows, left_aligned_columns=1)


def _history_lines(figure: Row) -> Iterator[str]:
    """Generate lines that say when a figure was recorded, and what has become of it since."""
    if figure.get("comparison"):
        yield f"Worked out for a report, from figures published up to {run_in_words(figure['recorded'])}."
        is_current = figure["status"] == "current"
        yield "Those figures are current." if is_current else "Some of those figures have since been superseded."
        return
    kind = "daily " if figure.get("daily") else ""  # the runs of `fundline track` are numbered apart
    yield f"Recorded in {kind}{run_in_words(figure['recorded'])}. {_STATUS_SENTENCES[figure['status']]}".rstrip()
    successor = figure.get("superseded_by")
    if not successor:
        return
    new_value = plain_value(successor["value"], figure["unit"])
    yield f"Superseded by {successor['id']} = {new_value}, of {kind}{run_in_words(successor['recorded'])}."
    for reason in successor["reasons"]:
        yield f"  Restated: {reason}"
    changed_inputs = successor["changed_inputs"]
    for changed_input in changed_inputs[:_MOST_CHANGES_LISTED]:
        yield f"  {describe_changed_source(changed_input)}"
    if len(changed_inputs) > _MOST_CHANGES_LISTED:
        yield f"  ... and {len(changed_inputs) - _MOST_CHANGES_LISTED:,} more"
    if figure.get("daily"):
        return
    runs = f"{figure['recorded']['run']} {successor['recorded']['run']}"
    yield f"  `fundline diff {runs} --month {figure['date']:%Y-%m}` says how much is due to each input."


def _tree_lines(node: Row, title_prefix: str = "", body_prefix: str = "") -> Iterator[str]:
    """Generate the lines that draw a node, which is a figure or a source, and all that is beneath it.

    The prefixes draw the branches to the left: one goes before the node's first line, and the other before the rest.
    """
    yield f"{title_prefix}{_node_title(node)}{_cut_short_mark(node)}"
    inputs = node["inputs"]
    if not node.get("repeated"):
        stem = "│ " if inputs else "  "
        for detail in _node_details(node):
            yield f"{body_prefix}{stem}{detail}"
    for child in inputs:
        if child is inputs[-1]:
            yield from _tree_lines(child, body_prefix + "└ ", body_prefix + "  ")
        else:
            yield from _tree_lines(child, body_prefix + "├ ", body_prefix + "│ ")


def _node_title(node: Row) -> str:
    """Return a node's label and value. If its parent's formula calls it by another name, that name comes first."""
    if node["kind"] == "figure":
        label, whose = title_and_subject(node)
        title = f"{label} = {plain_value(node['value'], node['unit'])}  ({whose})  {node['id']}"
    else:
        label = node["label"]
        title = f"{label} = {node['value']}" if "value" in node else label
    name_in_formula = node.get("name", label)
    label_contains_name = name_in_formula in label
    return title if label_contains_name else f"{name_in_formula}: {title}"


def _cut_short_mark(node: Row) -> str:
    if node.get("repeated"):
        return "  [shown in full elsewhere]"
    if node.get("cut"):
        return "  [more below]"
    return ""


def _node_details(node: Row) -> list[str]:
    """Return a figure's formula, in names and then in numbers, or the place in a file that a source comes from."""
    if node["kind"] == "figure":
        details = [f"= {node['formula']}"]
        if node["working"] != node["formula"]:  # the "working" is the formula with the inputs' values filled in
            details.append(f"= {node['working']}")
        if "payments" in node:
            details.append("Its payments and discount factors follow the tree.")
        if "payments_in" in node:
            details.append(f"`fundline trace {node['payments_in']}` lists the whole liability's payments.")
        return details
    if "file" in node:
        return [f"{node['file']}, {node['location']}  sha256 {node['sha256'][:12]}"]
    return []


def _trace_forwards(store: Store, figure_found: FoundFigure | None, arguments: Namespace) -> None:
    """Print the dependants of a figure, a file or an observation: the figures and reports that rest on it."""
    if figure_found:
        dependants = forwards.resting_on(store, figure_found.figure["id"], arguments.month, arguments.scheme)
    elif arguments.file:
        dependants = _dependants_of_file(store, arguments)
    else:
        dependants = _dependants_of_observation(store, arguments)
    if arguments.json:
        print_json(dependants)
    else:
        _print_dependants(dependants)


def _dependants_of_file(store: Store, arguments: Namespace) -> Row:
    for name in _names_for_file(store.root.parent, arguments.file):
        dependants = forwards.resting_on(store, forwards.from_file(name), arguments.month, arguments.scheme)
        if dependants["figures"]:
            return dependants
    remedy = "Give its path in the workspace, as `fundline export files` lists it, or its SHA-256."
    raise Refusal(Finding(_NO_DEPENDANTS, remedy, arguments.file))


def _names_for_file(workspace_root: Path, typed: str) -> list[str]:
    """Return the names by which the store may know a file: its path in the workspace, the text typed, and its SHA-256.

    The hash finds a file that has been renamed since figures were made from it.
    """
    path = workspace_root / typed
    if not path.is_file() and Path(typed).is_file():
        path = Path(typed).absolute()
    names = (Workspace(workspace_root).name_of(path), typed, checksum(path))
    return [name for name in dict.fromkeys(names) if name]


def _dependants_of_observation(store: Store, arguments: Namespace) -> Row:
    series, month_text = arguments.observation
    try:
        month = option_types.month(month_text)
    except ArgumentTypeError as error:
        raise UsageError(str(error)) from None
    observation = forwards.from_observation(series, month)
    dependants = forwards.resting_on(store, observation, arguments.month, arguments.scheme)
    if not dependants["figures"]:
        remedy = 'Name it as a trace does, such as rpi or "GBP nominal curve".'
        raise Refusal(Finding(_NO_DEPENDANTS, remedy, f"{series} {month_text}"))
    return dependants


def _print_dependants(dependants: Row) -> None:
    """Print the numbers of current and superseded figures for each date and scheme, and then list the reports."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for figure in dependants["figures"]:
        key = (str(figure["date"]), figure["scheme"] or "(firm and market)")
        state = "current" if figure["current"] else "superseded"
        counts[key][state] += 1
    rows = []
    for (day, scheme), count in counts.items():
        rows.append([day, scheme, f"{count['current']:,}", f"{count['superseded']:,}"])
    print(f"{counted(len(dependants['figures']), 'figure rests', 'figures rest')} on it. --json lists them.\n")
    print_table(("date", "scheme", "current", "superseded"), rows, left_aligned_columns=2)
    print(f"\n{counted(len(dependants['reports']), 'report shows', 'reports show')} them:")
    for report in dependants["reports"]:
        print(f"  {report}")
