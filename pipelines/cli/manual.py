"""`fundline manual` lists the pages and example files that are installed with Fundline, or prints one of them."""

import sys
from argparse import Namespace
from importlib.resources import files
from importlib.resources.abc import Traversable

from fundline.checks.findings import UsageError, suggestion
from fundline.pipelines.cli.output import print_table

_FIRST_PAGE = "first-valuation"


def execute(arguments: Namespace) -> int:
    folder = files("fundline.docs")
    pages = {file.name.removesuffix(".md"): file for file in folder.iterdir() if file.name.endswith(".md")}
    examples = {f"examples/{file.name}": file for file in (folder / "examples").iterdir() if file.is_file()}
    if arguments.page is None:
        _print_contents(pages, examples)
    else:
        _print_page(arguments.page, pages | examples)
    return 0


def _print_contents(pages: dict[str, Traversable], examples: dict[str, Traversable]) -> None:
    rows = []
    for name in sorted(pages, key=lambda name: (name != _FIRST_PAGE, name)):
        heading, _, _ = pages[name].read_text("utf-8").partition("\n")
        rows.append((name, heading.lstrip("# ")))
    rows += [(name, "") for name in sorted(examples)]
    print_table(("page", "title"), rows, left_aligned_columns=2)
    print(f"\n`fundline manual PAGE` prints one. They are Markdown files, beside {pages[_FIRST_PAGE]}")


def _print_page(typed: str, files_by_name: dict[str, Traversable]) -> None:
    """Print a page. Its name may also be typed as a link in another page has it, such as docs/inputs.md#members."""
    link, _, _ = typed.partition("#")
    name = link.removeprefix("docs/").removesuffix(".md")
    if name not in files_by_name:
        raise UsageError(f"there is no page {typed!r}. {suggestion(name, sorted(files_by_name))}")
    sys.stdout.write(files_by_name[name].read_text("utf-8"))
