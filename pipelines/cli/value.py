"""`fundline value` values one extract of members, on rates given as options or on one of the scheme's own bases.

It needs no workspace, and stores nothing.
"""

from argparse import Namespace
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import UsageError
from fundline.checks.results import Liability, impossible_liability
from fundline.pipelines import api
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.saving import save
from fundline.pipelines.settings.bases import RATES
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import plain_value

_OPTIONAL_RATES = ("cpi_gap", "inflation_volatility")
_SHOWN_WITH_THE_LIABILITY = (
    "vested_benefits",
    "standard_contribution_rate",
    "duration",
    "maturity_date",
    "pv01",
    "ie01",
)
_PPF_NOTE = "The basis values PPF-level benefits, in place of the scheme's own. This is no section 179 certificate."


class _Amount(NamedTuple):
    value: float
    unit: str  # for money, the currency


class _Summary(NamedTuple):
    """The results that the command prints."""

    member_count: int | None  # None if the file holds cash flows in place of members
    liability: _Amount
    liability_by_status: dict[str, float]
    other_measures: dict[str, _Amount]  # the measures in _SHOWN_WITH_THE_LIABILITY that the valuation has


def execute(arguments: Namespace) -> int:
    rates = _rates_from_options(arguments)
    valuation = api.Valuation(api.Scheme(arguments.scheme), arguments.members, arguments.date, market=arguments.market)
    result = valuation.on(arguments.basis, **rates)
    for warning in result.warnings():
        say(warning)
    if result.benefits == "ppf":
        say(_PPF_NOTE)
    if arguments.members_to:
        save(result.members(), arguments.members_to)
    if arguments.cash_flows_to:
        save(result.cash_flows(), arguments.cash_flows_to)
    summary = _summarise(valuation, result)
    _warn_of_impossible_liability(valuation.members, summary, str(arguments.members[0]))
    if arguments.json:
        print_json(_as_json(summary, arguments.date))
    else:
        _print_summary(summary, arguments.date)
    return 0


def _rates_from_options(arguments: Namespace) -> dict[str, float]:
    """Return the rates that were given. There must be none with --basis, and all three main rates without it."""
    options = {name: getattr(arguments, name) for name in (*RATES, *_OPTIONAL_RATES)}
    rates = {name: rate for name, rate in options.items() if rate is not None}
    is_basis_alone = arguments.basis and not rates
    is_rates_alone = not arguments.basis and all(name in rates for name in RATES)
    if not (is_basis_alone or is_rates_alone):
        raise UsageError("give --discount, --inflation and --salary-growth; or --basis alone")
    return rates


def _summarise(valuation: api.Valuation, result: api.Result) -> _Summary:
    totals = {}
    liability_by_status = {}
    # Each row is one result. Its `part` is None for a total, and for a liability it is otherwise a member status.
    for measure, part, value, unit in result.figures().select("measure", "part", "value", "unit").iter_rows():
        if part is None:
            totals[measure] = _Amount(value, unit)
        elif measure == "liability":
            liability_by_status[part] = value
    if result.benefits == "ppf":
        del totals["vested_benefits"]  # these would only repeat the liability, under the name of the scheme's own
    return _Summary(
        member_count=len(valuation.members) if "member_id" in valuation.members else None,
        liability=totals["liability"],
        liability_by_status=liability_by_status,
        other_measures={measure: totals[measure] for measure in _SHOWN_WITH_THE_LIABILITY if measure in totals},
    )


def _warn_of_impossible_liability(rows: pl.DataFrame, summary: _Summary, file: str) -> None:
    """Warn of a liability that would hold the scheme back in a monthly run."""
    finding = impossible_liability(Liability.of(summary.liability.value, rows))
    if finding:
        say(replace(finding, file=file, severity="warning").message())


def _as_json(summary: _Summary, day: date) -> dict[str, object]:
    fields: dict[str, object] = {
        "members": summary.member_count,
        "liability": summary.liability.value,
        "by_status": summary.liability_by_status,
    }
    for measure in _SHOWN_WITH_THE_LIABILITY:
        amount = summary.other_measures.get(measure)
        fields[measure] = None if amount is None else amount.value
    return fields | {"currency": summary.liability.unit, "date": day}


def _print_summary(summary: _Summary, day: date) -> None:
    currency = summary.liability.unit
    rows = [(status, plain_value(value, currency)) for status, value in summary.liability_by_status.items() if value]
    title = "liability" if summary.member_count is None else f"liability, for {summary.member_count:,} members"
    rows.append((title, plain_value(summary.liability.value, currency)))
    for measure, amount in summary.other_measures.items():
        rows.append((measure.replace("_", " "), plain_value(amount.value, amount.unit)))
    print_table((f"At {day}", ""), rows, left_aligned_columns=1)
