"""fundline study backtest"""

from argparse import Namespace
from datetime import date
from itertools import count, takewhile

from fundline.checks.findings import Finding, UsageError
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.dates import anniversary
from fundline.models.projection.experiments import BACK_TESTS
from fundline.models.projection.statistics import STATISTICS
from fundline.models.scenarios.published import PAPER_PERIOD
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.scenario_options import END
from fundline.pipelines.cli.study import finish
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.studies.backtest import BackTest, BackTestResult, back_test
from fundline.pipelines.studies.market_history import History
from fundline.pipelines.studies.model_scheme import model_scheme
from fundline.pipelines.studies.scenario_policy import model_scheme_node, with_changes
from fundline.pipelines.studies.scheme_liabilities import latest_extract, live_scheme
from fundline.pipelines.studies.study import study_context


def execute(arguments: Namespace) -> int:
    number, first = arguments.test or 0, arguments.first or PAPER_PERIOD[0]
    last = arguments.last or (END if arguments.first else PAPER_PERIOD[1])
    if isinstance(last, date) and last < anniversary(first, 1):
        raise UsageError(f"--to should be at least a year after {first:%Y-%m}")
    if (arguments.month or arguments.new_entrants) and not arguments.scheme:
        raise UsageError("--month and --new-entrants are about a scheme's members, so need --scheme")
    policy = with_changes(BACK_TESTS[number], arguments, MARKET_CLASSES)
    with study_context(arguments.workspace) as at:
        records, members_at, currency = _scheme(at.data, arguments)
        history = History(at.data, currency, policy.allocation, arguments.step == "monthly")
        dates, notes = _valuations(history, first, last)
        tested = _tested(records, members_at, len(dates) - 1, arguments.new_entrants)
        unchanged = policy == BACK_TESTS[number]
        table = number if unchanged and (dates[0], dates[-1]) == PAPER_PERIOD and not tested.id else None
        test = BackTest(f"{number}{'' if unchanged else '-changed'}", policy, tested, dates, table, notes)
        study, found = back_test(test, history)
        finish(at, study, arguments)
    if arguments.json:
        values = {method: {name: term.value for name, term in own.items()} for method, own in found.items()}
        print_json({method: dict.fromkeys(STATISTICS) | own for method, own in values.items()})
        return 0
    print(f"Test {test.name}, from {dates[0]} to {dates[-1]}, in {arguments.step} steps")
    headings = study.content["headings"]
    rows = (
        [shown, *(f"{own[kind][name].value:.2f}" if name in own[kind] else "-" for name in headings)]
        for label, own in study.content["methods"].items()
        for kind, shown in (("ours", label), ("paper", "  paper"))
        if own[kind]
    )
    print_table(("", *headings.values()), rows, 1)
    return 0


def _scheme(data: FirmData, arguments: Namespace) -> tuple[SchemeData | None, date | None, str]:
    """With the month of its members, and its currency."""
    if not arguments.scheme:
        return None, None, data.observations.home
    known_schemes([arguments.scheme], data.workspace.schemes())
    records = data.records(arguments.scheme)
    month = arguments.month or latest_extract(records)
    return records, month, records.assumptions_at(month).scheme.currency


def _tested(records: SchemeData | None, month: date | None, years: int, entrants: bool) -> BackTestResult:
    if records is None:
        return BackTestResult(model_scheme("back"), model_scheme_node("back"))
    live = live_scheme(records, month, years, entrants=entrants)
    name = records.assumptions_at(live.month).scheme.name
    return BackTestResult(live.scheme, live.node, records.scheme, name, live.month, entrants)


def _valuations(history: History, first: date, last: date | str) -> tuple[list[date], list[Finding]]:
    """A year apart, with a note if they stop short of what was asked for."""
    later = (anniversary(first, years) for years in count(2))
    within = (lambda day: day <= last) if isinstance(last, date) else (lambda day: not history.lacks(day))
    dates = [first, anniversary(first, 1), *takewhile(within, later)]
    if dates[-1] == last:
        return dates, []
    following = anniversary(first, len(dates))
    why = f"there is no {history.lacks(following)} for {following:%Y-%m}" if last == END else "they are a year apart"
    return dates, [Finding(f"the valuations end at {dates[-1]:%Y-%m}, since {why}", "None is needed.", severity="note")]
