"""`fundline basis` shows the basis that each method of Head et al. (1999) sets, from market yields given as options.

A basis here is a discount rate, inflation, salary growth and a market value adjustment (MVA). The paper's methods are
the traditional one (0), MVAs on the actual or a notional portfolio (1 and 1a), an asset-based discount rate (2), bond
yields (3), and bond yields plus a premium (4). models/economy/methods.py has their formulas.
"""

from argparse import Namespace
from typing import Any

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
from fundline.pipelines.settings.bases import check_class_names


def execute(arguments: Namespace) -> int:
    assumptions = _assumptions(arguments)
    allocation = _classes_held("--allocation", arguments.allocation)
    notional = _classes_held("--notional", arguments.notional or MATCHING_PORTFOLIO)
    if "cash" in allocation and arguments.cash_return is None:
        raise UsageError("the allocation holds cash, so give --cash-return")
    if min(assumptions["dividend_yield"], assumptions["par_dividend_yield"]) <= 0:
        raise UsageError("a dividend yield must be above zero")

    bases = {}
    for method in METHODS:
        portfolio = notional if method == "mva_notional" else allocation
        bases[method] = _basis(method, assumptions, portfolio, variable_premium=arguments.premium is None)
    if arguments.json:
        print_json(bases)
    else:
        _print_bases(bases)
    return 0


def _assumptions(arguments: Namespace) -> dict[str, Any]:
    """Return what the methods may ask for, by name: the options that were given, and the paper's values otherwise."""
    options = {name: value for name, value in vars(arguments).items() if value is not None}
    assumptions: dict[str, Any] = {**LONG_TERM, **DURATIONS, **options}
    # "constant" is the constant term in the formula for Method 4's premium.
    assumptions["constant"] = options.get("premium_constant", PREMIUM_CONSTANT)
    assumptions["real_salary_growth"] = assumptions["salary_growth"] - assumptions["inflation"]
    return assumptions


def _classes_held(flag: str, shares: dict[str, float]) -> dict[str, float]:
    """Check the asset classes in an option's portfolio, and return those whose share is not nil."""
    try:
        return {asset_class: share for asset_class, share in check_class_names(shares).items() if share}
    except ValueError as error:
        raise UsageError(f"{flag} {error}") from None


def _basis(
    method: str, assumptions: dict[str, Any], portfolio: dict[str, float], variable_premium: bool
) -> dict[str, float]:
    """Return the rates that one method sets. A method that makes no market value adjustment has an MVA of 1."""
    rates = Method(
        method, look_up=lambda name: assumptions[name], portfolio=lambda: portfolio, variable_premium=variable_premium
    ).rates()
    return {
        "discount": float(rates.discount),
        "inflation": float(rates.inflation),
        "salary_growth": float(rates.salary_growth),
        "mva": 1.0 if rates.mva is None else float(rates.mva),
    }


def _print_bases(bases: dict[str, dict[str, float]]) -> None:
    rows = []
    for method, basis in bases.items():
        rates = [f"{basis[name]:.2%}" for name in ("discount", "inflation", "salary_growth")]
        rows.append([method, *rates, f"{basis['mva']:.3f}"])
    print_table(("method", "discount", "inflation", "salary growth", "MVA"), rows, left_aligned_columns=1)
