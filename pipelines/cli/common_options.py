"""Helps to declare a command, and the options that many commands share.

This module imports no large library, so that `--help` appears at once.
"""

from argparse import SUPPRESS, ArgumentParser, _ActionsContainer, _SubParsersAction
from pathlib import Path
from typing import TypeAlias

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.usage import Parser

# The object in which argparse collects a parser's commands.
Commands: TypeAlias = "_SubParsersAction[Parser]"

WORKSPACE_HELP = "the workspace (default: the current folder)"


def flag_for(name: str) -> str:
    """Return the flag that sets an argument, such as --bond-yield for bond_yield."""
    return f"--{name.replace('_', '-')}"


def add_command(commands: Commands, name: str, purpose: str, *, workspace: bool = False, json: bool = False) -> Parser:
    """Add a command, and return its parser.

    Every command accepts --workspace, but its help shows that only if `workspace` is true. `json` adds --json.
    """
    description = f"{purpose[0].upper()}{purpose[1:]}."
    command = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
    command.add_argument(
        "-w",
        "--workspace",
        type=Path,
        default=SUPPRESS,  # any other default would overwrite a workspace named before the command
        metavar="DIR",
        help=WORKSPACE_HELP if workspace else SUPPRESS,
    )
    if json:
        command.add_argument("--json", action="store_true", help="print JSON and nothing else")
    return command


def add_study(studies: Commands, name: str, purpose: str) -> Parser:
    """Add one of the studies under `fundline study`, with the options that every study has, and return its parser."""
    study = add_command(studies, name, purpose, workspace=True, json=True)
    report = study.add_mutually_exclusive_group()
    report.add_argument(
        "--report", type=Path, metavar="FILE", help="where to write the report (default: output/studies/)"
    )
    report.add_argument("--no-reports", action="store_true", help="write no report")
    return study


def add_schemes_option(command: ArgumentParser, help: str = "only this scheme; may be repeated") -> None:
    """Add a --scheme that may be repeated. Its value is a list, which is empty if no scheme is named."""
    command.add_argument("--scheme", action="append", default=[], metavar="ID", help=help)


def add_month_option(command: ArgumentParser, help: str) -> None:
    """Add --month, whose value is the last day of the month."""
    command.add_argument("--month", type=option_types.month, metavar="M", help=help)


def add_rate_option(command: _ActionsContainer, flag: str, help: str, *, required: bool = False) -> None:
    """Add an option that takes a yearly rate, written as 0.05 or 5%."""
    command.add_argument(flag, type=option_types.rate, required=required, metavar="R", help=help)
