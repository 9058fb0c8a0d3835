"""Declares the studies that follow Head et al. (1999): the back tests, the forward tests and the calibration.

The paper compares valuation methods by funding a model scheme through market history (a back test) and through
simulated futures (a forward test). Calibration fits a stochastic model to the paper's statistics, or to history.

The options that choose a study's scenarios, which are simulated paths of the economy, are here too.
This module imports no large library, so that `--help` appears at once.
"""

import re
from argparse import ArgumentParser
from datetime import date
from pathlib import Path

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import Commands, add_study
from fundline.pipelines.cli.option_types import option_type, whole_number
from fundline.pipelines.settings import rates
from fundline.pipelines.settings.defaults import DEFAULT_SEED

END_OF_DATA = "end"  # given as --to, it means as far as the market data goes
LARGEST_COUNT = 10**9  # the most paths or years that can be asked for; in effect, there is no limit


def add_scenario_options(study: ArgumentParser, allow_file: bool = True) -> None:
    """Add the options that choose a stochastic model, and if `allow_file` is true, a file of paths in its place."""
    group = study.add_argument_group("scenarios")
    group.add_argument(
        "--model",
        choices=("history", "wilkie", "cairns"),
        type=str.lower,
        help="the stochastic model; history is fitted to the UK's markets up to 2024",
    )
    group.add_argument(
        "--parameters",
        metavar="SET",
        help="the model's parameters: calibrated (the default), 1995, or your own .toml file",
    )
    group.add_argument(
        "--seed",
        type=whole_number(0, 2**63),
        metavar="N",
        help=f"the seed for the random numbers (default: {DEFAULT_SEED})",
    )
    if allow_file:
        group.add_argument("--scenarios", type=Path, metavar="FILE", help="your own paths, in place of a model")


def add_backtest(studies: Commands) -> None:
    study = add_study(
        studies, "backtest", "Fund a scheme under each method of Head et al. through the market's history"
    )
    study.add_argument(
        "--test",
        type=whole_number(0, 3),
        metavar="N",
        help="which of Head et al.'s four policies to test, from 0 (the default) to 3",
    )
    study.add_argument(
        "--from", dest="first", type=_month_or_year, metavar="MONTH", help="the first valuation; default 1985-12"
    )
    study.add_argument(
        "--to",
        dest="last",
        type=_month_or_end_of_data,
        metavar="MONTH",
        help=f"the last valuation, or {END_OF_DATA}; default 1998-12, or {END_OF_DATA} with --from",
    )
    study.add_argument(
        "--step",
        choices=("yearly", "monthly"),
        default="yearly",
        help="how often returns are earned and the fund is rebalanced (default: yearly)",
    )
    study.add_argument(
        "--scheme", metavar="ID", help="one of the workspace's schemes, in place of the paper's model scheme"
    )
    study.add_argument(
        "--month",
        type=option_types.month,
        help="with --scheme, the month from which to take its members (default: that of its latest extract)",
    )
    study.add_argument("--new-entrants", action="store_true", help="with --scheme, replace the members who leave")
    _add_policy_options(study)


def add_forward(studies: Commands) -> None:
    study = add_study(
        studies, "forward", "Fund the model scheme under each method of Head et al. along simulated paths"
    )
    study.add_argument(
        "--experiment",
        type=_experiment,
        default="0",
        metavar="NAME",
        help="the paper's experiment: W0 (the default) to W9 on Wilkie's model, or C0 to C6 or C9 on Cairns's",
    )
    study.add_argument(
        "--paths", type=whole_number(1, LARGEST_COUNT), metavar="N", help="the number of paths (default: 400)"
    )
    study.add_argument(
        "--years", type=whole_number(5, LARGEST_COUNT), metavar="N", help="the years in each path (default: 1000)"
    )
    _add_policy_options(study)
    add_scenario_options(study)


def add_calibrate(studies: Commands) -> None:
    purpose = "Fit a scenario model to the market's history or to the tables of Head et al., or show a set's fit"
    study = add_study(studies, "calibrate", purpose)
    for flag, end in (("--from", "first"), ("--to", "last")):
        study.add_argument(
            flag,
            dest=end,
            type=_month_or_year,
            metavar="MONTH",
            help=f"with --model history, the {end} month to fit (default: the {end} in the market data)",
        )
    add_scenario_options(study, allow_file=False)


def _add_policy_options(study: ArgumentParser) -> None:
    """Add the options that change the paper's policy for investment and contributions."""
    group = study.add_argument_group("changes to the paper's policy")
    group.add_argument(
        "--allocation", type=option_types.portfolio, metavar="CLASS=SHARE,...", help="the fund's asset mix"
    )
    amortisation = group.add_mutually_exclusive_group()
    amortisation.add_argument(
        "--spread-years",
        type=whole_number(1, 100),
        metavar="N",
        help="amortise a surplus or deficit over this many years",
    )
    amortisation.add_argument(
        "--factor", type=option_types.share, metavar="K", help="amortise this share of a surplus or deficit each year"
    )
    group.add_argument(
        "--barriers",
        type=_barriers,
        metavar="LOW,HIGH",
        help="funding levels beyond which the excess is cleared at once, such as 0.75,1.25",
    )
    group.add_argument(
        "--opening-level",
        type=_opening_level,
        default=1.0,
        metavar="F",
        help="the opening funding level under the method mva (default: 1)",
    )


def _month_or_year(text: str) -> date:
    """Return the last day of a month. A year alone stands for its December."""
    if re.fullmatch(r"\d{4}", text):
        return option_types.month(f"{text}-12")
    return option_types.month(text)


def _month_or_end_of_data(text: str) -> date | str:
    return END_OF_DATA if text.lower() == END_OF_DATA else _month_or_year(text)


@option_type
def _experiment(text: str) -> str:
    if not re.fullmatch("[WC]?[0-9]", text.upper()):
        raise ValueError("is not an experiment; write W for Wilkie or C for Cairns, then 0 to 9")
    return text.upper()


@option_type
def _barriers(text: str) -> tuple[float, float]:
    """Return the lower and upper funding levels, from text such as 0.75,1.25."""
    levels = [rates.decimal(level) for level in text.split(",")]
    if len(levels) != 2 or not 0 <= levels[0] <= 1 <= levels[1] <= 100:
        raise ValueError("should be a funding level up to 1 and one from 1, such as 0.75,1.25")
    return levels[0], levels[1]


@option_type
def _opening_level(text: str) -> float:
    level = rates.decimal(text)
    if not 0.1 <= level <= 5:
        raise ValueError("is outside 0.1 to 5; write 110% as 1.1")
    return level
