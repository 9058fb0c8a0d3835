"""The options of the back tests, the forward tests and the calibration, and those that choose any study's scenarios."""

import re
from argparse import ArgumentParser
from datetime import date
from pathlib import Path

from fundline.pipelines.cli import options
from fundline.pipelines.settings import rates
from fundline.pipelines.settings.defaults import DEFAULT_SEED

END = "end"  # of the market's data


def add_scenario_options(command: ArgumentParser, files: bool = True) -> None:
    group = command.add_argument_group("scenarios")
    group.add_argument("--model", choices=("wilkie", "cairns"), type=str.lower, help="the stochastic model")
    group.add_argument("--parameters", metavar="SET", help="calibrated (the default), 1995, or your own .toml file")
    group.add_argument("--seed", type=options.whole(0, 2**63), metavar="N", help=f"default {DEFAULT_SEED}")
    if files:
        group.add_argument("--scenarios", type=Path, metavar="FILE", help="your own paths, in place of a model")


def add_studies(add: options.AddStudy) -> None:
    back = add("backtest", "Fund a scheme under each method of Head et al. through the market's history")
    back.add_argument("--test", type=options.whole(0, 3), metavar="N", help="the paper's test 0 (the default) to 3")
    back.add_argument("--from", dest="first", type=_month, metavar="MONTH", help="the first valuation; default 1985-12")
    back.add_argument(
        "--to",
        dest="last",
        type=_last,
        metavar="MONTH",
        help=f"the last, or {END}; default 1998-12, or {END} with --from",
    )
    back.add_argument(
        "--step", choices=("yearly", "monthly"), default="yearly", help="of returns and rebalancing; default yearly"
    )
    back.add_argument("--scheme", metavar="ID", help="one of the workspace's, in place of the model scheme")
    back.add_argument("--month", type=options.month, help="the month of that scheme's members; default its latest")
    back.add_argument("--new-entrants", action="store_true", help="replace those who leave it")
    _add_policy(back)

    forward = add("forward", "Fund the model scheme under each method of Head et al. along simulated paths")
    forward.add_argument(
        "--experiment", type=_experiment, default="0", metavar="NAME", help="W0 (the default) to W9, or C0 to C6 or C9"
    )
    forward.add_argument("--paths", type=options.whole(1, 10**9), metavar="N", help="default 400")
    forward.add_argument("--years", type=options.whole(5, 10**9), metavar="N", help="in each; default 1000")
    _add_policy(forward)
    add_scenario_options(forward)

    calibrate = add("calibrate", "Fit a scenario model to tables F.1 and F.2 of Head et al., or show a set's fit")
    add_scenario_options(calibrate, files=False)


def _add_policy(command: ArgumentParser) -> None:
    group = command.add_argument_group("changes to the paper's policy")
    group.add_argument("--allocation", type=options.portfolio, metavar="CLASS=SHARE,...", help="the fund's assets")
    one = group.add_mutually_exclusive_group()
    one.add_argument("--spread-years", type=options.whole(1, 100), metavar="N", help="amortise over a term")
    one.add_argument("--factor", type=options.checked(rates.share), metavar="K", help="or by a fixed factor")
    group.add_argument("--barriers", type=_barriers, metavar="LOW,HIGH", help="funding levels, such as 0.75,1.25")
    group.add_argument("--opening-level", type=_level, default=1.0, metavar="F", help="on Method 1; default 1")


def _month(text: str) -> date:
    """A year alone stands for its December."""
    return options.month(f"{text}-12" if re.fullmatch(r"\d{4}", text) else text)


def _last(text: str) -> date | str:
    return END if text.lower() == END else _month(text)


@options.checked
def _experiment(text: str) -> str:
    if not re.fullmatch("[WC]?[0-9]", text.upper()):
        raise ValueError("is not an experiment; write W for Wilkie or C for Cairns, then 0 to 9")
    return text.upper()


@options.checked
def _barriers(text: str) -> tuple[float, float]:
    levels = [rates.decimal(each) for each in text.split(",")]
    if len(levels) != 2 or not 0 <= levels[0] <= 1 <= levels[1] <= 100:
        raise ValueError("should be a funding level up to 1 and one from 1, such as 0.75,1.25")
    return levels[0], levels[1]


@options.checked
def _level(text: str) -> float:
    if not 0.1 <= (level := rates.decimal(text)) <= 5:
        raise ValueError("is outside 0.1 to 5; write 110% as 1.1")
    return level
