"""fundline basis"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.models.economy.methods import (
    DURATIONS,
    LONG_TERM,
    MATCHING_PORTFOLIO,
    METHODS,
    PREMIUM_CONSTANT,
    Method,
)
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.settings.bases import known_classes


def execute(arguments: Namespace) -> int:
    options = {name: value for name, value in vars(arguments).items() if value is not None}
    given = {
        **LONG_TERM,
        **DURATIONS,
        "constant": options.get("premium_constant", PREMIUM_CONSTANT),
        **options,
    }
    given["real_salary_growth"] = given["salary_growth"] - given["inflation"]
    portfolios = {"allocation": arguments.allocation, "notional": arguments.notional or MATCHING_PORTFOLIO}
    for option, shares in portfolios.items():
        try:
            portfolios[option] = {name: share for name, share in known_classes(shares).items() if share}
        except ValueError as error:
            raise UsageError(f"--{option} {error}") from None
    if "cash" in portfolios["allocation"] and arguments.cash_return is None:
        raise UsageError("the allocation holds cash, so give --cash-return")
    if min(given["dividend_yield"], given["par_dividend_yield"]) <= 0:
        raise UsageError("a dividend yield must be above zero")

    bases = {}
    for name in METHODS:
        portfolio = portfolios["notional" if name == "mva_notional" else "allocation"]
        rates = Method(name, given.__getitem__, portfolio.copy, variable_premium=arguments.premium is None).rates()
        bases[name] = {key: float(1 if value is None else value) for key, value in vars(rates).items()}
    if arguments.json:
        print_json(bases)
    else:
        rows = (
            [name, *(f"{value:.3f}" if key == "mva" else f"{value:.2%}" for key, value in basis.items())]
            for name, basis in bases.items()
        )
        print_table(("method", "discount", "inflation", "salary growth", "MVA"), rows, 1)
    return 0
