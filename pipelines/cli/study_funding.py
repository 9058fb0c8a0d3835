"""`fundline study funding` projects a real scheme along simulated paths of the economy, with yearly valuations.

It gives the spread of the funding level and of the contribution rate that would prove enough, the chance of reaching
full funding by a date, and the chance of a solvency index falling below its limit. The *funding rate* of a path is the
level contribution that would bring the assets up to the liability by the end of the projection.

The results are in the study's `content`, as *terms*: numbers that carry their formulas and inputs. A term's `node` is
the stored *figure*, whose id `fundline trace` explains.
"""

from argparse import Namespace
from collections.abc import Mapping
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, Refusal, UsageError, suggestion
from fundline.models.asset_classes import LDI, MARKET_CLASSES
from fundline.models.dates import months_between
from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.projection_measures import PROJECTION_MEASURES
from fundline.pipelines.cli.funding_options import DEFAULT_PATHS, DEFAULT_YEARS
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import chosen_scheme_and_month, plain_values, publish_study
from fundline.pipelines.cli.study_output import print_cautions
from fundline.pipelines.store.recorded import standing_records
from fundline.pipelines.studies.cautions import with_cautions
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.funding_study import funding_study
from fundline.pipelines.studies.scenario_source import workspace_scenario_source
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.scheme_liabilities import latest_extract_month
from fundline.pipelines.studies.study import Study, StudyContext, study_context
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import PublishedFigure, plain_value
from fundline.reports.titles import in_words

_CLASSES_THAT_CAN_BE_BOUGHT = (*MARKET_CLASSES, LDI)
# The report's wording depends on the scheme's name, on the model that gives the paths, and on whether
# contributions are amounts of money or rates. --json leaves those out, and the cautions, which go to standard error.
_CONTENT_ONLY_FOR_THE_REPORT = ("name", "model", "in_money", "cautions")
_FIGURE_FIELDS = ("id", "basis", "measure", "part", "value", "unit")


def execute(arguments: Namespace) -> int:
    request = _request_from_options(arguments)
    with study_context(arguments.workspace) as context:
        study = with_cautions(_run_study(context, request, arguments))
        publish_study(context, study, arguments)
    if arguments.json:
        print_json(_as_json(study))
    else:
        _print_headlines(study.content)
    print_cautions(study)
    return 0


def _request_from_options(arguments: Namespace) -> FundingRequest:
    for asset_class in arguments.allocation or ():
        if asset_class not in _CLASSES_THAT_CAN_BE_BOUGHT:
            hint = suggestion(asset_class, _CLASSES_THAT_CAN_BE_BOUGHT)
            raise UsageError(f"--allocation names {asset_class}, which cannot be bought. {hint}")
    return FundingRequest(
        basis=arguments.basis,
        rate=arguments.rate,
        deficit_contributions=arguments.deficit_contributions,
        spread_years=arguments.spread_years,
        limit=arguments.limit,
        allocation=arguments.allocation,
        entrants=arguments.new_entrants,
        turnover=arguments.turnover,
    )


def _run_study(context: StudyContext, request: FundingRequest, arguments: Namespace) -> Study:
    """Settle the scheme, the scenarios and the length of the projection, and then project."""
    valuation, month = chosen_scheme_and_month(context, _with_default_month(context, arguments))
    # `opening` has the month's curves and dividend yield. `market_source` is what a trace shows for them.
    opening, market_source = opening_market(valuation.market, month)
    scenarios = workspace_scenario_source(arguments, opening, context.data)
    years_to_target = _whole_years_until(arguments.by, month) if arguments.by else 0
    default_years = max(DEFAULT_YEARS, years_to_target)
    paths, years = scenarios.paths_and_years(arguments.paths, arguments.years, DEFAULT_PATHS, default_years)

    plan = FundingStudyPlan(valuation, month, years, opening, request)
    years_to_run_off = plan.projection.years_until_run_off()
    if years_to_run_off < years:
        # The default length is shortened to fit the scheme, but a length that was asked for is not.
        if arguments.years or years_to_run_off == 0:
            raise Refusal(_run_off_finding(valuation.scheme_data.scheme_id, years_to_run_off))
        years = years_to_run_off
        plan = FundingStudyPlan(valuation, month, years, opening, request)
    if years_to_target > years:
        raise UsageError(f"--by is {years_to_target} years off, beyond the {years} that are projected")
    if not arguments.by:  # by default, full funding is wanted by the end of the period for clearing a deficit
        years_to_target = min(int(plan.spread_years.value), years)

    say(f"Projecting {paths:,} paths of {years} years")
    return funding_study(context, plan, scenarios, market_source, paths, years_to_target)


def _with_default_month(context: StudyContext, arguments: Namespace) -> Namespace:
    """Return the arguments, with --month defaulting to the latest extract's month if nothing has been published."""
    schemes = context.data.workspace.schemes()
    only_scheme = schemes[0] if len(schemes) == 1 else None
    scheme = arguments.scheme or only_scheme
    if arguments.month or scheme is None or scheme not in schemes:
        return arguments
    published_months = standing_records(context.store, scheme=scheme)
    if published_months:
        return arguments
    with_month = Namespace(**vars(arguments))
    with_month.month = latest_extract_month(context.data.scheme_data(scheme))
    return with_month


def _whole_years_until(target: date, month: date) -> int:
    """Return the years from a month to the last of the yearly valuations that falls by the target date."""
    years = round(months_between(month, target)) // 12
    if years < 1:
        raise UsageError(f"--by should be a year or more after {month:%Y-%m}, since valuations are yearly")
    return years


def _run_off_finding(scheme: str, years: int) -> Finding:
    problem = f"the scheme has all but run off after {years} years, so it has no funding level later"
    remedy = f"Ask for at most --years {years}." if years else "There is nothing to project."
    return Finding(problem, remedy, f"schemes/{scheme}")


def _as_json(study: Study) -> dict[str, Any]:
    results = plain_values(
        {name: item for name, item in study.content.items() if name not in _CONTENT_ONLY_FOR_THE_REPORT}
    )
    # The history of earlier studies holds figures read back from the store, which are not terms.
    for row in results["history"]:
        for name, item in row.items():
            if isinstance(item, PublishedFigure):
                row[name] = item.value
    figures = []
    for node in study.nodes:
        if isinstance(node, Figure) and node.measure in PROJECTION_MEASURES:
            figures.append({name: getattr(node, name) for name in _FIGURE_FIELDS})
    return {"scheme": study.scheme, "date": study.date, **results, "figures": figures}


def _print_headlines(content: Mapping[str, Any]) -> None:
    """Print the main results, each with its figure's id.

    They are for the "held" case, in which contributions stay as chosen and are not reviewed at later valuations.
    """
    opening_date = content["dates"][0]
    last_date = content["dates"][-1]
    target_date = content["by"]
    funding_rate = content["funding_rate"]
    # "by" is the chance of full funding at any valuation up to a date, and "at" is the chance on that date itself.
    chance_funded_by = content["full_funding"]["held"]["by"]
    chance_funded_at = content["full_funding"]["held"]["at"]

    noun = "yearly contribution" if content["in_money"] else "rate"
    headlines = {"Funding level": content["opening"]["funding_level"], f"Chosen {noun}": funding_rate["chosen"]}
    if funding_rate["deficit_contributions"]:
        headlines["Yearly deficit contributions besides"] = funding_rate["deficit_contributions"]
    headlines[f"Chance that it is enough for full funding in {last_date:%Y-%m}"] = funding_rate["percentile"]
    for percentile in (5, 50, 95):
        title = f"{noun.capitalize()} needed for that, {percentile}th percentile"
        headlines[title] = funding_rate["percentiles"][f"p{percentile}"]
    is_fully_funded_already = chance_funded_by[opening_date].value > 0
    if not is_fully_funded_already:
        headlines[f"Chance of full funding by {target_date:%Y-%m}"] = chance_funded_by[target_date]
    headlines[f"Chance of being fully funded in {target_date:%Y-%m}"] = chance_funded_at[target_date]
    for name, index in content["indices"].items():
        title = f"Chance of {in_words(name)} below {100 * index['limit'].value:g}% by {last_date:%Y-%m}"
        if index["now"].value < index["limit"].value:
            title += " (it is below now)"
        headlines[title] = index["held"][last_date]
    headlines["Value at risk over the next year, one chance in twenty"] = content["value_at_risk"]["amount"]

    rows = [[title, plain_value(term.value, term.node.unit), term.node.id] for title, term in headlines.items()]
    print_table(
        (f"At {opening_date} on the {in_words(content['basis'])} basis, contributions held", "value", "figure"),
        rows,
        left_aligned_columns=1,
    )
