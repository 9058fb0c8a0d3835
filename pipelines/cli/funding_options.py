"""The options of the funding study."""

from fundline.pipelines.cli import options
from fundline.pipelines.cli.scenario_options import add_scenario_options
from fundline.pipelines.settings import rates

PATHS, YEARS = 5000, 20


def add_studies(add: options.AddStudy) -> None:
    study = add("funding", "Project a scheme along simulated paths, for the spread of its funding and contributions")
    study.add_argument("--scheme", metavar="ID", help="needed if the workspace has several")
    study.add_argument("--month", type=options.month, help="default the latest that was run")
    study.add_argument("--basis", metavar="NAME", help="of the funding level; default the solvency basis")
    study.add_argument("--paths", type=options.whole(1, 10**9), metavar="N", help=f"default {PATHS}")
    study.add_argument("--years", type=options.whole(1, 10**9), metavar="N", help=f"default {YEARS}")
    study.add_argument("--by", type=options.month, metavar="MONTH", help="when full funding is wanted")
    study.add_argument("--limit", type=_limit, metavar="F", help="on the solvency indices; default a trigger's, or 1")
    share = options.checked(rates.share)
    policy = study.add_argument_group("changes to the scheme's policy")
    policy.add_argument("--rate", type=share, metavar="R", help="the chosen contribution rate, members' included")
    policy.add_argument("--deficit-contributions", type=_amount, metavar="AMOUNT", help="a year, besides that")
    policy.add_argument("--spread-years", type=options.whole(1, 50), metavar="N", help="for clearing a deficit")
    policy.add_argument("--allocation", type=options.portfolio, metavar="CLASS=SHARE,...", help="the fund's assets")
    policy.add_argument("--new-entrants", action="store_true", help="replace those who leave")
    policy.add_argument("--turnover", type=_turnover, default=0.0, metavar="R", help="extra resignations each year")
    add_scenario_options(study)


@options.checked
def _limit(text: str) -> float:
    if not 0 < (level := rates.decimal(text)) < 5:
        raise ValueError("is outside 0 to 5; write 95% as 0.95")
    return level


@options.checked
def _turnover(text: str) -> float:
    if not 0 <= (share := rates.decimal(text)) <= 0.5:
        raise ValueError("is outside 0 to 0.5; write 5% as 0.05")
    return share


@options.checked
def _amount(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or 0 < float(text) < 1 or float(text) > 1e13:
        raise ValueError("is not a yearly amount; write it as 250000")
    return float(text)
