"""`fundline study backtest` funds a scheme through the market's history, under each method of Head et al. (1999).

By default it repeats the paper's back test 0, on the paper's model scheme and period, and shows the paper's results
beside its own. Each numbered test has a *policy*, which is its asset allocation and its rule for setting contributions.
The results are statistics of the funding level and the contribution rate. Each is a `Term`: a number that carries its
formula and inputs.
"""

from argparse import Namespace
from datetime import date
from typing import NamedTuple

from fundline.checks.findings import Finding, UsageError
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.dates import anniversary
from fundline.models.lineage.terms import Term
from fundline.models.projection.experiments import BACK_TESTS
from fundline.models.projection.statistics import STATISTICS
from fundline.models.scenarios.published import PAPER_PERIOD
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.scenario_options import END_OF_DATA
from fundline.pipelines.cli.study import publish_study
from fundline.pipelines.cli.study_output import KEY_TO_STATISTICS, print_cautions
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.studies.backtest import BackTest, SchemeUnderTest, back_test
from fundline.pipelines.studies.cautions import with_cautions
from fundline.pipelines.studies.market_history import MarketHistory
from fundline.pipelines.studies.model_scheme import model_scheme, model_scheme_node
from fundline.pipelines.studies.scenario_policy import policy_with_options
from fundline.pipelines.studies.scheme_liabilities import latest_extract_month, scheme_for_methods
from fundline.pipelines.studies.study import Study, study_context


class _NamedScheme(NamedTuple):
    """The scheme that --scheme puts in place of the paper's model scheme."""

    scheme_data: SchemeData
    month: date  # the month whose membership is projected
    currency: str


def execute(arguments: Namespace) -> int:
    first, last = _period(arguments)
    if (arguments.month or arguments.new_entrants) and not arguments.scheme:
        raise UsageError("--month and --new-entrants are about a scheme's members, so need --scheme")
    number = arguments.test or 0
    policy = policy_with_options(BACK_TESTS[number], arguments, MARKET_CLASSES)
    has_papers_policy = policy == BACK_TESTS[number]
    with study_context(arguments.workspace) as context:
        named_scheme = _named_scheme(context.data, arguments)
        currency = named_scheme.currency if named_scheme else context.data.observations.home_currency
        history = MarketHistory(context.data, currency, policy.allocation, monthly=arguments.step == "monthly")
        dates = _valuation_dates(history, first, last)
        notes = _notes_on_end_date(history, dates, last)
        is_papers_test = has_papers_policy and (dates[0], dates[-1]) == PAPER_PERIOD and named_scheme is None
        test = BackTest(
            name=str(number) if has_papers_policy else f"{number}-changed",
            policy=policy,
            tested=_scheme_to_test(named_scheme, years=len(dates) - 1, entrants=arguments.new_entrants),
            dates=dates,
            table=number if is_papers_test else None,  # which of the paper's results to show for comparison
            warnings=notes,
        )
        study, statistics_by_method = back_test(test, history)
        study = with_cautions(study)
        publish_study(context, study, arguments)
    if arguments.json:
        print_json({method: _statistics_as_json(statistics) for method, statistics in statistics_by_method.items()})
    else:
        print(f"Test {test.name}, from {dates[0]} to {dates[-1]}, in {arguments.step} steps")
        _print_statistics(study)
    print_cautions(study)
    return 0


def _period(arguments: Namespace) -> tuple[date, date | str]:
    """Return the first valuation date, and the latest date for the last valuation or else END_OF_DATA."""
    papers_first, papers_last = PAPER_PERIOD
    first = arguments.first or papers_first
    default_last = END_OF_DATA if arguments.first else papers_last
    last = arguments.last or default_last
    if isinstance(last, date) and last < anniversary(first, 1):
        raise UsageError(f"--to should be at least a year after {first:%Y-%m}")
    return first, last


def _named_scheme(firm_data: FirmData, arguments: Namespace) -> _NamedScheme | None:
    if not arguments.scheme:
        return None
    check_scheme_names([arguments.scheme], firm_data.workspace.schemes())
    scheme_data = firm_data.scheme_data(arguments.scheme)
    month = arguments.month or latest_extract_month(scheme_data)
    return _NamedScheme(scheme_data, month, scheme_data.assumptions_at(month).scheme_settings.currency)


def _scheme_to_test(named_scheme: _NamedScheme | None, years: int, entrants: bool) -> SchemeUnderTest:
    """Return the named scheme, ready to be projected for some years, or else the paper's model scheme."""
    if named_scheme is None:
        # "back" chooses the back tests' new entrants. The node is what a trace of the results shows for the scheme.
        return SchemeUnderTest(scheme=model_scheme("back"), node=model_scheme_node("back"))
    scheme_data = named_scheme.scheme_data
    projected = scheme_for_methods(scheme_data, named_scheme.month, years, entrants=entrants)
    return SchemeUnderTest(
        scheme=projected.scheme,
        node=projected.node,
        id=scheme_data.scheme_id,
        name=scheme_data.assumptions_at(projected.month).scheme_settings.name,
        month=projected.month,
        entrants=entrants,
    )


def _valuation_dates(history: MarketHistory, first: date, last: date | str) -> list[date]:
    """Return dates a year apart, from `first` up to `last` or the end of the market data. There are at least two."""
    dates = [first, anniversary(first, 1)]
    while True:
        next_date = anniversary(first, len(dates))
        is_past_end = next_date > last if isinstance(last, date) else bool(history.first_missing_series(next_date))
        if is_past_end:
            return dates
        dates.append(next_date)


def _notes_on_end_date(history: MarketHistory, dates: list[date], last: date | str) -> list[Finding]:
    """Return a note of why the valuations end when they do, unless that is the very month that was asked for."""
    if dates[-1] == last:
        return []
    if last == END_OF_DATA:
        next_date = anniversary(dates[0], len(dates))
        reason = f"there is no {history.first_missing_series(next_date)} for {next_date:%Y-%m}"
    else:
        reason = "they are a year apart"
    return [Finding(f"the valuations end at {dates[-1]:%Y-%m}, since {reason}", "None is needed.", severity="note")]


def _statistics_as_json(statistics: dict[str, Term]) -> dict[str, float | None]:
    """Return one method's statistics, with None for any that the period or the scheme cannot give."""
    values: dict[str, float | None] = dict.fromkeys(STATISTICS)
    for name, statistic in statistics.items():
        values[name] = statistic.value
    return values


def _print_statistics(study: Study) -> None:
    """Print a row of statistics for each method, and under it the paper's row if the paper reports this test."""
    headings = study.content["headings"]
    rows = []
    for method, results in study.content["methods"].items():
        for title, statistics in ((method, results["ours"]), ("  paper", results["paper"])):
            if statistics:
                cells = [f"{statistics[name].value:.2f}" if name in statistics else "-" for name in headings]
                rows.append([title, *cells])
    print_table(("", *headings.values()), rows, left_aligned_columns=1)
    print(KEY_TO_STATISTICS)
