"""fundline trace"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.cli.output import print_json
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.trace import trace
from fundline.pipelines.workspace import Workspace
from fundline.reports.figures import shown


def execute(arguments: Namespace) -> int:
    store = Store.of(Workspace.at(arguments.workspace))
    if not store.runs():
        raise Refusal(Finding("nothing is published in this workspace", "Use `fundline run` first."))
    with warehouse.reading(store) as connection:
        tree = trace(connection, arguments.id.strip().lower(), arguments.depth)
    sys.setrecursionlimit(10_000)  # the tree is a level deeper for each month rolled forward
    if arguments.json:
        print_json(tree)
    else:
        print("\n".join(_lines(tree, "", "")))
    return 0


def _lines(node: dict[str, Any], branch: str, trunk: str) -> Iterator[str]:
    if node["kind"] == "figure":
        measure = node["measure"] + (f"[{node['part']}]" if node["part"] else "")
        where = ", ".join(str(node[key]) for key in ("scheme", "date", "basis", "scenario") if node[key])
        where += ", estimate" * node["estimate"]
        title = f"{measure} = {shown(node['value'], node['unit'])}  ({where})  {node['id']}"
        detail = f"= {node['formula']}"
    else:
        measure = node["label"]
        title = measure + (f" = {node['value']}" if "value" in node else "")
        detail = f"{node['file']}, {node['location']}  sha256 {node['sha256'][:12]}" if "file" in node else ""
    name = node.get("name", measure)
    note = "  [shown in full elsewhere]" if node.get("repeated") else "  [more below]" if node.get("cut") else ""
    yield f"{branch}{'' if name in measure else f'{name}: '}{title}{note}"
    if detail and not node.get("repeated"):
        yield f"{trunk}{'│ ' if node['inputs'] else '  '}{detail}"
    for below in node["inputs"]:
        last = below is node["inputs"][-1]
        yield from _lines(below, trunk + ("└ " if last else "├ "), trunk + ("  " if last else "│ "))
