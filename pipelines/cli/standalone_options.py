"""Declares the options of the commands that can run outside a workspace, which is a firm's folder of files.

This module imports no large library, so that `--help` appears at once.
"""

from pathlib import Path

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import Commands, add_command, add_rate_option
from fundline.pipelines.settings.skeleton import SCHEMAS


def add_map(commands: Commands) -> None:
    purpose = "print the settings that would read an unfamiliar extract, statement or market export"
    command = add_command(commands, "map", purpose, json=True)
    command.add_argument("file", type=Path, metavar="FILE", help="a file, or a folder of files")
    command.add_argument("others", type=Path, nargs="*", metavar="FILE", help="more files, to be mapped together")
    command.add_argument("--scheme", type=Path, metavar="TOML", help="the scheme.toml whose tranches are to be matched")
    command.add_argument(
        "--date", type=option_types.day, metavar="D", help="the date of an extract, or of a statement that gives none"
    )
    command.add_argument(
        "--kind", choices=("members", "assets", "market"), help="what the file is, if Fundline mistakes it"
    )


def add_read(commands: Commands) -> None:
    command = add_command(commands, "read", "print as CSV what Fundline understands of an input file")
    command.add_argument("file", type=Path, metavar="FILE")
    command.add_argument("--scheme", type=Path, metavar="TOML", help="the scheme.toml that an extract belongs to")
    command.add_argument(
        "--date",
        type=option_types.day,
        metavar="D",
        help="the date of an extract; for market data, print only this date's rows",
    )
    command.add_argument("--sheet", metavar="NAME", help="the sheet to read, overriding `sheet` in the settings")
    command.add_argument(
        "--encoding", metavar="NAME", help="a text file's encoding, such as cp1250, overriding the settings"
    )
    command.add_argument(
        "--date-order", choices=("dmy", "mdy"), help="whether the day or the month comes first, overriding the settings"
    )
    command.add_argument(
        "--excel-epoch",
        type=int,
        choices=(1900, 1904),
        help="the year from which Excel's serial dates count, overriding the settings",
    )
    command.add_argument(
        "--decimal-mark", choices=(".", ","), metavar="MARK", help="the decimal mark, overriding the settings"
    )


def add_value(commands: Commands) -> None:
    command = add_command(commands, "value", "value an extract, with no workspace", json=True)
    command.add_argument("members", type=Path, nargs="+", metavar="MEMBERS", help="the extract's file, or its files")
    command.add_argument("--scheme", type=Path, required=True, metavar="TOML", help="the scheme's scheme.toml")
    command.add_argument("--date", type=option_types.day, required=True, metavar="D", help="the extract's date")
    add_rate_option(command, "--discount", "the discount rate, such as 0.05")
    add_rate_option(command, "--inflation", "price inflation, which in the UK is by the RPI")
    add_rate_option(command, "--salary-growth", "the yearly growth in salaries, including inflation")
    add_rate_option(command, "--cpi-gap", "RPI inflation less CPI inflation")
    add_rate_option(
        command, "--inflation-volatility", "the volatility of inflation, to value caps and floors by Black's model"
    )
    command.add_argument("--basis", metavar="NAME", help="one of the scheme's bases, in place of giving rates")
    command.add_argument(
        "--market",
        type=Path,
        metavar="DIR",
        help="a folder of market data, if the valuation needs any (default: that of any workspace that holds the "
        "scheme)",
    )
    command.add_argument(
        "--members-to", type=Path, metavar="FILE", help="save each member's value, as .csv, .parquet or .xlsx"
    )
    command.add_argument(
        "--cash-flows-to", type=Path, metavar="FILE", help="save the yearly cash flows, as .csv, .parquet or .xlsx"
    )


def add_basis(commands: Commands) -> None:
    purpose = "show the rates that each valuation method of Head et al. (1999) sets in a given market"
    command = add_command(commands, "basis", purpose, json=True)
    add_rate_option(command, "--dividend-yield", "the market's dividend yield on equities", required=True)
    add_rate_option(command, "--gilt-yield", "the market's yield on 15-year fixed gilts", required=True)
    add_rate_option(command, "--real-yield", "the market's yield on 15-year index-linked gilts", required=True)
    command.add_argument(
        "--allocation",
        type=option_types.portfolio,
        required=True,
        metavar="MIX",
        help="the fund's asset mix, such as equities=0.8,fixed_gilts=0.1,index_linked_gilts=0.05,cash=0.05",
    )
    command.add_argument(
        "--notional",
        type=option_types.portfolio,
        metavar="MIX",
        help="the notional portfolio for the method mva_notional (default: half equities, half index-linked gilts)",
    )
    add_rate_option(command, "--cash-return", "the return on cash, which is needed if cash is held")
    add_rate_option(command, "--discount", "the long-term discount rate (default: 0.08)")
    add_rate_option(command, "--inflation", "long-term price inflation (default: 0.04)")
    add_rate_option(command, "--salary-growth", "long-term salary growth (default: 0.06)")
    add_rate_option(command, "--par-dividend-yield", "the long-term dividend yield (default: 0.04)")
    premium = command.add_mutually_exclusive_group()
    add_rate_option(
        premium,
        "--premium",
        "a fixed premium over the gilt yield for the method bond_yields_plus, in place of the paper's formula",
    )
    add_rate_option(
        premium,
        "--premium-constant",
        "the constant term in the paper's formula for the premium over the gilt yield (default: -0.0063)",
    )


def add_schema(commands: Commands) -> None:
    purpose = "print the JSON Schema with which an editor can check scheme.toml or fundline.toml"
    command = add_command(commands, "schema", purpose)
    command.add_argument(
        "file",
        nargs="?",
        type=lambda name: name.removesuffix(".toml"),
        choices=SCHEMAS,
        default="scheme",
        help="the settings file to describe (default: scheme)",
    )


def add_manual(commands: Commands) -> None:
    command = add_command(commands, "manual", "list the manual's pages, or print one")
    command.add_argument(
        "page", nargs="?", metavar="PAGE", help="the page to print, such as first-valuation or configuration"
    )
