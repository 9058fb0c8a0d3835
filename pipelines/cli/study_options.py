"""The options of the studies of asset values and expected returns."""

import re
from pathlib import Path

from fundline.pipelines.cli import options
from fundline.pipelines.settings import rates

_FILES = {
    "holdings": "for the methods that work security by security",
    "transactions": "for those that start from cost",
    "month-ends": "market values, for the test of how often to take them",
    "index": "monthly share prices, as equity_price_index, for White's method",
}


@options.checked
def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError("is not a three-letter code, such as GBP")
    return text.upper()


def add_studies(add: options.AddStudy) -> None:
    assets = add("assets", "compare asset valuation methods on a fund's history")
    assets.add_argument("history", nargs="?", type=Path, metavar="HISTORY", help="default: a scheme's own history")
    options.add_rates(
        assets,
        False,
        interest="the valuation rate (default for a scheme: its solvency basis's, if it states one)",
        bond_yield="earned on any difference in contributions (default: 0.05)",
    )
    spread = "the share of a difference in assets that goes into a year's contributions (default: 0.08)"
    assets.add_argument("--amortisation", type=options.checked(rates.share), metavar="K", help=spread)
    only = "only this one, such as V.e, or `tested` for the paper's fifteen; may be repeated"
    assets.add_argument("--method", action="append", default=[], metavar="CODE", help=only)
    assets.add_argument("--settings", type=Path, metavar="TOML", help="[[methods]] with parameters and judgements")
    for name, meaning in _FILES.items():
        assets.add_argument(f"--{name}", type=Path, metavar="FILE", help=meaning)
    assets.add_argument("--currency", type=_currency, metavar="CODE", help="of a history file, for its report")

    returns = add("returns", "set out expected returns, and the margin for prudence in each of its forms")
    returns.add_argument("file", nargs="?", type=Path, metavar="TOML", help="with [returns] (default: a scheme's)")
    for study in (assets, returns):
        study.add_argument("--scheme", metavar="ID", help="default: the workspace's only one")
        study.add_argument("--month", type=options.month, metavar="M", help="default: the latest")
