"""Declares the commands that list, explain, check and export a workspace's results.

This module imports no large library, so that `--help` appears at once.

A *figure* is one published number, with an id. The *warehouse* is the database of figures, and a *mart* is one of its
tables for analysts. The *archive* holds a copy of every input file that was used.
"""

from datetime import datetime
from pathlib import Path

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import (
    Commands,
    add_command,
    add_month_option,
    add_schemes_option,
    flag_for,
)

# The shocks that `fundline stress` takes as options, each with its help. A stress in the settings has the same keys.
SHOCKS = {
    "yields": "change in nominal and real yields, such as -0.01",
    "inflation": "change in expected inflation",
    "credit_spreads": "change in corporate yields, on top of any change in all yields",
    "equities": "change in the value of equities, such as -0.2",
    "property": "change in the value of property, such as -0.2",
    "longevity": "years by which every life is rated younger",
}
DEEPEST_TRACE = 10_000  # levels; a figure's tree is a level deeper for each month rolled forward


def add_figures(commands: Commands) -> None:
    command = add_command(commands, "figures", "list the current figures", workspace=True, json=True)
    add_month_option(command, "only this month's figures")
    command.add_argument("--scheme", metavar="ID", help="only this scheme's figures")
    command.add_argument("--measure", metavar="NAME", help="only this measure, such as funding_level")
    command.add_argument(
        "--as-known-at",
        type=option_types.moment,
        metavar="WHEN",
        help="the figures as they stood at the end of that day, or at that time, in UTC",
    )


def add_trace(commands: Commands) -> None:
    purpose = "show what a figure rests on, or what rests on an input"
    command = add_command(commands, "trace", purpose, workspace=True, json=True)
    command.add_argument("id", nargs="?", metavar="ID", help="a figure's id, or its first six or more characters")
    command.add_argument(
        "--depth", type=option_types.whole_number(0, DEEPEST_TRACE), metavar="N", help="stop this many levels down"
    )
    command.add_argument("--member", metavar="ID", help="lay out this member's calculation, year by year")
    command.add_argument("--each-payment", action="store_true", help="with --member, give each pay day its own row")
    forwards = command.add_mutually_exclusive_group()
    forwards.add_argument(
        "--forwards", action="store_true", help="list the figures and reports that rest on the figure"
    )
    forwards.add_argument(
        "--file",
        metavar="FILE",
        help="list the figures and reports that rest on this file, given by its path or its SHA-256",
    )
    forwards.add_argument(
        "--observation",
        nargs=2,
        metavar=("NAME", "M"),
        help="list the figures and reports that rest on this market observation, such as rpi 2022-09",
    )
    command.add_argument(
        "--scheme", metavar="ID", help="the member's scheme; or, when tracing forwards, list only this scheme's figures"
    )
    add_month_option(
        command,
        "the month of a member's calculation (default: the latest); "
        "or, when tracing forwards, list only this month's figures",
    )
    command.add_argument(
        "--basis",
        metavar="NAME",
        help="the basis on which to trace a member (default: the figure's, or the solvency basis)",
    )


def add_diff(commands: Commands) -> None:
    purpose = "show which inputs and figures changed between two runs, and why"
    command = add_command(commands, "diff", purpose, workspace=True, json=True)
    command.add_argument(
        "runs",
        nargs="*",
        type=_run_number_or_moment,
        metavar="RUN",
        help="two runs to compare, by number or date, or one run to see what it changed (default: the last "
        "restatement)",
    )
    command.add_argument(
        "--measure", metavar="NAME", help="only this measure (default: the headlines; with --json, all)"
    )
    add_month_option(command, "only this month's figures")
    add_schemes_option(command)


def _run_number_or_moment(text: str) -> int | datetime:
    return int(text) if text.isdecimal() else option_types.moment(text)


def add_verify(commands: Commands) -> None:
    purpose = "work the published figures out again from the archive, and compare"
    command = add_command(commands, "verify", purpose, workspace=True, json=True)
    command.add_argument("pack", nargs="?", type=Path, metavar="PACK", help="an audit pack, in place of the workspace")
    add_month_option(command, "only this month's figures")
    add_schemes_option(command)
    command.add_argument("--slow-studies", action="store_true", help="also recompute studies that took over a minute")


def add_change(commands: Commands) -> None:
    purpose = "show why the surplus moved between two month ends"
    command = add_command(commands, "change", purpose, workspace=True, json=True)
    command.add_argument(
        "--from",
        dest="first",
        type=option_types.month,
        metavar="M",
        help="start from the end of this month (default: the month before --to)",
    )
    command.add_argument(
        "--to",
        "--month",
        dest="last",
        type=option_types.month,
        metavar="M",
        help="stop at the end of this month (default: the latest month run)",
    )
    add_schemes_option(command)
    command.add_argument("--basis", metavar="NAME", help="the basis to use (default: each scheme's solvency basis)")


def add_stress(commands: Commands) -> None:
    purpose = "show the balance sheets after sudden shocks, publishing nothing"
    command = add_command(commands, "stress", purpose, workspace=True, json=True)
    command.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="stresses named in the settings (default: all of them, unless shocks are given as options)",
    )
    add_month_option(command, "the month to stress (default: the latest month run)")
    add_schemes_option(command)
    command.add_argument("--basis", metavar="NAME", help="the basis to use (default: each scheme's solvency basis)")
    for shock, meaning in SHOCKS.items():
        number_type = int if shock == "longevity" else option_types.decimal
        command.add_argument(flag_for(shock), type=number_type, metavar="X", help=meaning)


def add_sql(commands: Commands) -> None:
    command = add_command(commands, "sql", "query the warehouse, without changing it", workspace=True, json=True)
    command.add_argument(
        "query", nargs="?", metavar="QUERY", help="one SELECT, or - to read it (default: list the marts)"
    )
    command.add_argument("--csv", action="store_true", help="print CSV")
    command.add_argument("--output", type=Path, metavar="FILE", help="save the result as .csv, .parquet or .xlsx")


def add_export(commands: Commands) -> None:
    purpose = "write a mart, the detail behind a liability, or an audit pack"
    command = add_command(commands, "export", purpose, workspace=True)
    command.add_argument(
        "table", metavar="TABLE", help="a mart such as figures or funding; member-values; cash-flows; or audit-pack"
    )
    when_required = "required for member-values, cash-flows and audit-pack"
    command.add_argument("--scheme", metavar="ID", help=f"only this scheme; {when_required}")
    add_month_option(command, f"only this month; {when_required}")
    command.add_argument(
        "--basis", metavar="NAME", help="only this basis (default for member-values and cash-flows: the solvency basis)"
    )
    command.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="the file to write: .csv, .parquet or .xlsx, or .zip for an audit pack (default: print CSV)",
    )
