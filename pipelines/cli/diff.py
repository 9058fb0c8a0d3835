"""fundline diff"""

from argparse import Namespace
from datetime import datetime

from fundline.checks.findings import UsageError
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.audit.comparison import in_words
from fundline.pipelines.audit.restatement import compare_runs, last_to_supersede
from fundline.pipelines.cli.arguments import known_measure, known_schemes
from fundline.pipelines.cli.output import print_json, print_table, run_in_words
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import published_store
from fundline.pipelines.store.paths import Store, run_number
from fundline.reports.figures import shown

_LISTED_MEASURES = [name for name, headline in HEADLINES.items() if headline.in_diff]
_LISTED = 12


def execute(arguments: Namespace) -> int:
    known_measure(arguments.measure)
    store = published_store(arguments.workspace)
    runs, schemes = store.runs(), known_schemes(arguments.scheme, recorded.schemes_run(store))
    if len(arguments.runs) > 2:
        raise UsageError("give at most two runs")
    named = [_run(store, each) for each in arguments.runs]
    second = named[-1] if named else last_to_supersede(store, arguments.month, schemes) or runs[-1]
    if second is None:
        raise UsageError(f"nothing had been recorded by {arguments.runs[-1]:%Y-%m-%d %H:%M}")
    first = named[0] if len(named) == 2 else max((each for each in runs if each < second), default=None)
    if first and first > second:
        raise UsageError("give the earlier run first")
    found = compare_runs(store, first, second, arguments.month, schemes)
    for change in found["changed"] if arguments.measure else ():
        change["figures"] = [each for each in change["figures"] if each["measure"] == arguments.measure]
    if arguments.json:
        print_json(found)
        return 0
    print(f"From {run_in_words(found['from']) if first else 'before the first run'}\nto {run_in_words(found['to'])}\n")
    for change in found["changed"]:
        _print(change, bool(arguments.measure))
    for what in ("added", "withdrawn"):
        if own := [f"{each['scheme']} {each['date']:%Y-%m}" for each in found[what] if each["scheme"]]:
            more = f" and {len(own) - _LISTED:,} more" * (len(own) > _LISTED)
            print(f"{what.capitalize()}: {', '.join(own[:_LISTED])}{more}")
    if not found["changed"]:
        print("No figure that both have moved. `fundline change` compares one month with another.")
    return 0


def _run(store: Store, given: int | datetime) -> str | None:
    if isinstance(given, datetime):
        return recorded.last_run_by(store, given)
    if not (found := [run for run in store.runs() if run_number(run) == given]):
        raise UsageError(
            f"there is no run {given}; the last is {run_number(store.runs()[-1])}. `fundline export runs` lists them"
        )
    return found[0]


def _print(change: Row, every: bool) -> None:
    print(f"{change['scheme'] or 'The firm'} at {change['date']}: {len(change['figures']):,} figure(s) moved")
    for reason in change["reasons"]:
        print(f"  Restated: {reason}")
    for each in change["inputs"]:
        print(f"  {each['file']} {'is new' if not each['before'] else 'changed' if each['after'] else 'is gone'}")
    for each in change["values"][:_LISTED]:
        print(f"    {in_words(each)}")
    if len(change["values"]) > _LISTED:
        print(f"    ... and {len(change['values']) - _LISTED:,} more values, which --json lists")
    if "note" in change:
        print(f"  {change['note']}")
    figures = [
        each for each in change["figures"] if every or (each["measure"] in _LISTED_MEASURES and not each["part"])
    ]
    figures = sorted(figures or change["figures"][:_LISTED], key=lambda each: (each["basis"] or "", each["measure"]))
    causes = list(dict.fromkeys(cause for each in figures for cause in each["due_to"]))

    def cells(figure: Row) -> list[str]:
        step = (
            "points" if figure["unit"] in ("ratio", "rate") else "years" if figure["unit"] == "date" else figure["unit"]
        )
        levels = (
            shown(each, figure["unit"]) if each is not None else "" for each in (figure["before"], figure["after"])
        )
        steps = (figure["change"], *map(figure["due_to"].get, causes))
        name = figure["measure"] + (f"[{figure['part']}]" if figure["part"] else "")
        return [
            f"  {figure['basis'] or ''}",
            name,
            *levels,
            *(shown(each, step) if each is not None else "" for each in steps),
        ]

    if figures:
        headings = (
            "  basis",
            "measure",
            "before",
            "after",
            "change",
            *(each.replace(f"schemes/{change['scheme']}/", "") for each in causes),
        )
        print_table(headings, map(cells, figures), 2)
    print()
