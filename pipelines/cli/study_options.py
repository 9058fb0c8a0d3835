"""Declares `fundline study`, and its studies of asset values and expected returns.

This module imports no large library, so that `--help` appears at once.
"""

import re
from argparse import ArgumentParser
from pathlib import Path

from fundline.pipelines.cli import funding_options, option_types, scenario_options
from fundline.pipelines.cli.common_options import Commands, add_command, add_month_option, add_rate_option, add_study

# The files that may go with a fund's history in `fundline study assets`, each with its help.
_FILE_OPTIONS = {
    "--holdings": "for the methods that work security by security",
    "--transactions": "for the methods that start from each security's cost",
    "--month-ends": "market values, for the test of how often to take them",
    "--index": "monthly share prices, as equity_price_index, for White's method",
}


def add_studies(commands: Commands) -> None:
    """Add the command `study`, with each study as a command beneath it."""
    purpose = "investigate asset values, expected returns, or funding over time"
    command = add_command(commands, "study", purpose, workspace=True)
    studies = command.add_subparsers(dest="study", required=True, metavar="STUDY")
    _add_assets(studies)
    _add_returns(studies)
    scenario_options.add_backtest(studies)
    scenario_options.add_forward(studies)
    scenario_options.add_calibrate(studies)
    funding_options.add_funding(studies)


def _add_assets(studies: Commands) -> None:
    study = add_study(studies, "assets", "compare asset valuation methods on a fund's history")
    study.add_argument(
        "history",
        nargs="?",
        type=Path,
        metavar="HISTORY",
        help="a file of the fund's yearly accounts (default: a scheme's own history)",
    )
    add_rate_option(
        study, "--interest", "the valuation rate (default for a scheme: its solvency basis's, if it states one)"
    )
    add_rate_option(study, "--bond-yield", "the yield earned on any difference in contributions (default: 0.05)")
    study.add_argument(
        "--amortisation",
        type=option_types.share,
        metavar="K",
        help="the share of a difference in assets that goes into a year's contributions (default: 0.08)",
    )
    study.add_argument(
        "--method",
        action="append",
        default=[],
        metavar="CODE",
        help="only this method, such as V.e, or `tested` for the paper's fifteen; may be repeated",
    )
    study.add_argument(
        "--settings", type=Path, metavar="TOML", help="a file of [[methods]] tables, with parameters and judgements"
    )
    for flag, meaning in _FILE_OPTIONS.items():
        study.add_argument(flag, type=Path, metavar="FILE", help=meaning)
    study.add_argument(
        "--currency", type=_currency, metavar="CODE", help="the currency of a history file, for its report"
    )
    _add_scheme_and_month(study)


def _add_returns(studies: Commands) -> None:
    study = add_study(studies, "returns", "set out expected returns, and the margin for prudence in each of its forms")
    study.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="TOML",
        help="a file with a [returns] table (default: a scheme's own settings)",
    )
    _add_scheme_and_month(study)


def _add_scheme_and_month(study: ArgumentParser) -> None:
    study.add_argument("--scheme", metavar="ID", help="the scheme to study (default: the workspace's only one)")
    add_month_option(study, "the month to study (default: the latest)")


@option_types.option_type
def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError("is not a three-letter code, such as GBP")
    return text.upper()
