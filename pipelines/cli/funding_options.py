"""Declares `fundline study funding` and its options.

This module imports no large library, so that `--help` appears at once.

The study projects a scheme's funding along simulated paths of the economy. study_funding.py carries it out.
"""

from argparse import ArgumentParser

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import Commands, add_study
from fundline.pipelines.cli.option_types import option_type, whole_number
from fundline.pipelines.cli.scenario_options import LARGEST_COUNT, add_scenario_options
from fundline.pipelines.settings import rates

DEFAULT_PATHS = 5000
DEFAULT_YEARS = 20
_LARGEST_AMOUNT = 1e13


def add_funding(studies: Commands) -> None:
    purpose = "Project a scheme along simulated paths, for the spread of its funding and contributions"
    study = add_study(studies, "funding", purpose)
    study.add_argument("--scheme", metavar="ID", help="the scheme to study, if the workspace has several")
    study.add_argument(
        "--month", type=option_types.month, help="the month from which to project (default: the latest that was run)"
    )
    study.add_argument("--basis", metavar="NAME", help="the basis of the funding level (default: the solvency basis)")
    study.add_argument(
        "--paths",
        type=whole_number(1, LARGEST_COUNT),
        metavar="N",
        help=f"the number of paths (default: {DEFAULT_PATHS})",
    )
    study.add_argument(
        "--years",
        type=whole_number(1, LARGEST_COUNT),
        metavar="N",
        help=f"the years to project (default: {DEFAULT_YEARS})",
    )
    study.add_argument(
        "--by", type=option_types.month, metavar="MONTH", help="the month by which full funding is wanted"
    )
    study.add_argument(
        "--limit",
        type=_solvency_limit,
        metavar="F",
        help="the level below which a solvency index should not fall (default: a trigger's limit, or 1)",
    )
    _add_policy_options(study)
    add_scenario_options(study)


def _add_policy_options(study: ArgumentParser) -> None:
    """Add the options that change the scheme's own policy for contributions, investment and membership."""
    group = study.add_argument_group("changes to the scheme's policy")
    group.add_argument(
        "--rate",
        type=option_types.share,
        metavar="R",
        help="the contribution rate to test, including members' contributions",
    )
    group.add_argument(
        "--deficit-contributions",
        type=_yearly_amount,
        metavar="AMOUNT",
        help="a yearly amount paid on top of the contribution rate",
    )
    group.add_argument(
        "--spread-years", type=whole_number(1, 50), metavar="N", help="the years over which a deficit is cleared"
    )
    group.add_argument(
        "--allocation",
        type=option_types.portfolio,
        metavar="CLASS=SHARE,...",
        help="the asset mix (default: the fund's own)",
    )
    group.add_argument("--new-entrants", action="store_true", help="replace the members who leave")
    group.add_argument(
        "--turnover",
        type=_turnover,
        default=0.0,
        metavar="R",
        help="the share of actives who resign each year, beyond those that the basis expects",
    )


@option_type
def _solvency_limit(text: str) -> float:
    limit = rates.decimal(text)
    if not 0 < limit < 5:
        raise ValueError("is outside 0 to 5; write 95% as 0.95")
    return limit


@option_type
def _turnover(text: str) -> float:
    turnover = rates.decimal(text)
    if not 0 <= turnover <= 0.5:
        raise ValueError("is outside 0 to 0.5; write 5% as 0.05")
    return turnover


@option_type
def _yearly_amount(text: str) -> float:
    """Return an amount of money. One between 0 and 1 is refused, since it was probably meant as a rate."""
    is_plain_number = text.replace(".", "", 1).isdecimal()
    if not is_plain_number or 0 < float(text) < 1 or float(text) > _LARGEST_AMOUNT:
        raise ValueError("is not a yearly amount; write it as 250000")
    return float(text)
