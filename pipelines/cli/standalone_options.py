"""Declares the commands that need no workspace. This imports nothing heavy."""

from pathlib import Path

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import Commands, add_command, add_rate_option
from fundline.pipelines.settings.skeleton import SCHEMAS


def add_read(commands: Commands) -> None:
    command = add_command(commands, "read", "print as CSV what Fundline understands of an input file")
    command.add_argument("file", type=Path, metavar="FILE")
    command.add_argument("--scheme", type=Path, metavar="TOML", help="the scheme.toml that an extract belongs to")
    command.add_argument(
        "--date", type=option_types.day, metavar="D", help="an extract's date; for market data, only that date"
    )
    command.add_argument("--sheet", metavar="NAME", help="in place of the setting sheet")
    command.add_argument("--encoding", metavar="NAME", help="such as cp1250, in place of the setting encoding")
    command.add_argument("--date-order", choices=("dmy", "mdy"), help="in place of the setting date_order")
    command.add_argument("--excel-epoch", type=int, choices=(1900, 1904), help="in place of the setting excel_epoch")
    command.add_argument(
        "--decimal-mark", choices=(".", ","), metavar="MARK", help="in place of the setting decimal_mark"
    )


def add_value(commands: Commands) -> None:
    command = add_command(commands, "value", "value an extract, with no workspace", json=True)
    command.add_argument("members", type=Path, metavar="MEMBERS")
    command.add_argument("--scheme", type=Path, required=True, metavar="TOML", help="the scheme's scheme.toml")
    command.add_argument("--date", type=option_types.day, required=True, metavar="D", help="the extract's date")
    add_rate_option(command, "--discount", "as 0.05 or 5%%")
    add_rate_option(command, "--inflation", "in the UK, RPI")
    add_rate_option(command, "--salary-growth", "including inflation")
    add_rate_option(command, "--cpi-gap", "the RPI less the CPI")
    add_rate_option(command, "--inflation-volatility", "to value caps and floors by Black")
    command.add_argument("--basis", metavar="NAME", help="one of the scheme's bases, in place of giving rates")
    command.add_argument(
        "--market", type=Path, metavar="DIR", help="if needed (default: that of the scheme's workspace)"
    )
    command.add_argument(
        "--members-to", type=Path, metavar="FILE", help="save each member's value, as .csv, .parquet or .xlsx"
    )
    command.add_argument(
        "--cash-flows-to", type=Path, metavar="FILE", help="save the yearly cash flows, as .csv, .parquet or .xlsx"
    )


def add_basis(commands: Commands) -> None:
    purpose = "show the basis that each method of Head et al. sets in a market"
    command = add_command(commands, "basis", purpose, json=True)
    add_rate_option(command, "--dividend-yield", "of equities", required=True)
    add_rate_option(command, "--gilt-yield", "at 15 years", required=True)
    add_rate_option(command, "--real-yield", "at 15 years", required=True)
    command.add_argument(
        "--allocation",
        type=option_types.portfolio,
        required=True,
        metavar="MIX",
        help="such as equities=0.8,fixed_gilts=0.1,index_linked_gilts=0.05,cash=0.05",
    )
    command.add_argument(
        "--notional",
        type=option_types.portfolio,
        metavar="MIX",
        help="Method 1a's portfolio (default: half equities, half index-linked)",
    )
    add_rate_option(command, "--cash-return", "needed if cash is held")
    add_rate_option(command, "--discount", "long-term (default: 0.08)")
    add_rate_option(command, "--inflation", "long-term (default: 0.04)")
    add_rate_option(command, "--salary-growth", "long-term (default: 0.06)")
    add_rate_option(command, "--par-dividend-yield", "default: 0.04")
    premium = command.add_mutually_exclusive_group()
    add_rate_option(premium, "--premium", "Method 4's constant premium, in place of appendix B's formula")
    add_rate_option(
        premium, "--premium-constant", "the constant in appendix B's formula for Method 4's premium (default: -0.0063)"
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
        help="default: scheme",
    )


def add_manual(commands: Commands) -> None:
    command = add_command(commands, "manual", "list the manual's pages, or print one")
    command.add_argument("page", nargs="?", metavar="PAGE", help="such as first-valuation or configuration")
