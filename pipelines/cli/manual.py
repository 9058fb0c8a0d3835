"""fundline manual"""

import sys
from argparse import Namespace
from importlib.resources import files

from fundline.checks.findings import UsageError, suggestion
from fundline.pipelines.cli.output import print_table

_FIRST = "first-valuation"


def execute(arguments: Namespace) -> int:
    folder = files("fundline.docs")
    pages = {each.name.removesuffix(".md"): each for each in folder.iterdir() if each.name.endswith(".md")}
    examples = {f"examples/{each.name}": each for each in (folder / "examples").iterdir() if each.is_file()}
    if arguments.page is None:
        names = sorted(pages, key=lambda name: (name != _FIRST, name))
        titles = [(name, pages[name].read_text("utf-8").partition("\n")[0].lstrip("# ")) for name in names]
        print_table(("page", "title"), [*titles, *((name, "") for name in sorted(examples))], 2)
        print(f"\n`fundline manual PAGE` prints one. They are Markdown files, beside {pages[_FIRST]}")
        return 0
    # As a link in another page has it, too.
    name, known = arguments.page.partition("#")[0].removeprefix("docs/").removesuffix(".md"), pages | examples
    if name not in known:
        raise UsageError(f"there is no page {arguments.page!r}. {suggestion(name, sorted(known))}")
    sys.stdout.write(known[name].read_text("utf-8"))
    return 0
