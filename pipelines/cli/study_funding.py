"""fundline study funding"""

from argparse import Namespace
from collections.abc import Mapping
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, Refusal, UsageError, suggestion
from fundline.models.asset_classes import LDI, MARKET_CLASSES
from fundline.models.dates import months_between
from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.projection_measures import PROJECTION_MEASURES
from fundline.pipelines.cli.funding_options import PATHS, YEARS
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import finish, scheme_at, values_in
from fundline.pipelines.store.recorded import standing
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.funding_study import funding_study
from fundline.pipelines.studies.scenario_source import scenario_source
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.scheme_liabilities import latest_extract
from fundline.pipelines.studies.study import Study, StudyContext, study_context
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import PublishedFigure, shown

_FOR_THE_REPORT = ("name", "modelled", "in_money")
_LISTED = ("id", "basis", "measure", "part", "value", "unit")


def execute(arguments: Namespace) -> int:
    request = _request(arguments)
    with study_context(arguments.workspace) as at:
        scheme, month = scheme_at(at, _with_month(at, arguments))
        start, market = opening_market(scheme.market, month)
        source = scenario_source(arguments, start)
        wanted = _years_to(arguments.by, month) if arguments.by else 0
        paths, years = source.size(arguments.paths, arguments.years, PATHS, max(YEARS, wanted))
        plan = FundingStudyPlan(scheme, month, years, start, request)
        if (owed := plan.years_owed) < years:
            if arguments.years or not owed:
                problem = f"the scheme has all but run off after {owed} years, so it has no funding level later"
                remedy = f"Ask for at most --years {owed}." if owed else "There is nothing to project."
                raise Refusal(Finding(problem, remedy, f"schemes/{scheme.records.scheme}"))
            plan = FundingStudyPlan(scheme, month, years := owed, start, request)
        if wanted > years:
            raise UsageError(f"--by is {wanted} years off, beyond the {years} that are projected")
        say(f"Projecting {paths:,} paths of {years} years")
        study = funding_study(at, plan, source, market, paths, wanted or min(int(plan.spread_years.value), years))
        finish(at, study, arguments)
    if arguments.json:
        print_json(_as_json(study))
    else:
        _print(study.content)
    return 0


def _request(arguments: Namespace) -> FundingRequest:
    for name in arguments.allocation or ():
        if name not in (classes := (*MARKET_CLASSES, LDI)):
            raise UsageError(f"--allocation names {name}, which cannot be bought. {suggestion(name, classes)}")
    names = ("basis", "rate", "deficit_contributions", "spread_years", "limit", "allocation", "turnover")
    return FundingRequest(**{name: getattr(arguments, name) for name in names}, entrants=arguments.new_entrants)


def _with_month(at: StudyContext, arguments: Namespace) -> Namespace:
    """A scheme that has never been run is studied at its latest extract."""
    schemes = at.data.workspace.schemes()
    name = arguments.scheme or (schemes[0] if len(schemes) == 1 else None)
    if arguments.month or name not in schemes or standing(at.store, date.min, date.max, scheme=name):
        return arguments
    return Namespace(**vars(arguments) | {"month": latest_extract(at.data.records(name))})


def _years_to(by: date, month: date) -> int:
    """To the last yearly valuation by then."""
    if (years := round(months_between(month, by)) // 12) < 1:
        raise UsageError(f"--by should be a year or more after {month:%Y-%m}, since valuations are yearly")
    return years


def _as_json(study: Study) -> dict[str, Any]:
    found = values_in({name: each for name, each in study.content.items() if name not in _FOR_THE_REPORT})
    for row in found["history"]:
        row |= {name: each.value for name, each in row.items() if isinstance(each, PublishedFigure)}
    own = (each for each in study.nodes if isinstance(each, Figure) and each.measure in PROJECTION_MEASURES)
    figures = [{name: getattr(each, name) for name in _LISTED} for each in own]
    return {"scheme": study.scheme, "date": study.date, **found, "figures": figures}


def _print(content: Mapping[str, Any]) -> None:
    white, by, (month, *_, last) = content["funding_rate"], content["by"], content["dates"]
    reached = content["full_funding"]["held"]["by"]
    rows = {
        "Funding level": content["opening"]["funding_level"],
        "Chosen rate": white["chosen"],
        **({"Deficit contributions besides": besides} if (besides := white["deficit_contributions"]) else {}),
        "Percentile of the chosen rate": white["percentile"],
        **{f"Funding rate, percentile {at}": white["percentiles"][f"p{at}"] for at in (5, 50, 95)},
        **({} if reached[month].value else {f"Chance of full funding by {by:%Y-%m}": reached[by]}),
        f"Chance of being fully funded in {by:%Y-%m}": content["full_funding"]["held"]["at"][by],
    }
    for name, each in content["indices"].items():
        below = f"{name.replace('_', ' ')} below {100 * each['limit'].value:g}%"
        rows[f"Chance of {below} by {last:%Y-%m}"] = each["held"][last]
    rows["Value at risk, one year in twenty"] = content["value_at_risk"]["amount"]
    lines = ([label, shown(each.value, each.node.unit), each.node.id] for label, each in rows.items())
    print_table((f"At {month} on {content['basis']}, contributions held", "value", "figure"), lines, 1)
