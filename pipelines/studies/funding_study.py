"""Runs `fundline study funding`: one scheme, projected along many economic paths from a month's market.

`funding_plan.py` decides what is projected, and `funding_figures.py` summarises the paths. This module gathers their
results into the dictionary that the report's template prints.

Each path is followed under the two contribution `POLICIES`. Under "held", the chosen contributions are paid whatever
happens. Under "reviewed", each yearly valuation resets them. The funding rate, as White defined it, is the level
contribution rate that leaves the scheme just fully funded at the end of one path.

A `Term` is a number with its formula and inputs. `record(measure, term)` makes it a figure: a stored result that can be
traced to those inputs. A figure's `part` is a text label that distinguishes it from others of the same measure. A
`Source` is an input that is not a figure, and `.node` gives a term in the form in which it is listed as an input.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import LDI
from fundline.models.dates import anniversary
from fundline.models.lineage.measures import MONEY
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.batches import TooLarge, in_batches
from fundline.models.projection.distributions import largest_sampling_error
from fundline.models.projection.funding import POLICIES
from fundline.pipelines.studies.funding_figures import FundingFigures
from fundline.pipelines.studies.funding_plan import FundingStudyPlan, option_term
from fundline.pipelines.studies.scenario_source import ScenarioSource
from fundline.pipelines.studies.study import Study, StudyContext
from fundline.pipelines.valuation.contributions import funding_methods
from fundline.reports.figures import Figures

NAME = "funding"
# The study warns if a projected liability differs from a full valuation by more than this proportion.
_APPROXIMATION_TOLERANCE = 0.01
# A larger batch shares Python's own work among more paths, but each valuation holds thousands of numbers for each.
_PATHS_IN_A_BATCH = 640


class _Design(NamedTuple):
    """What two funding studies must have in common for their funding rates to be compared."""

    basis: str | None
    years: float
    set_up: str | None  # the scenarios, allocation, entrants and turnover, in words


def funding_study(
    context: StudyContext, plan: FundingStudyPlan, source: ScenarioSource, market: Source, paths: int, target_year: int
) -> Study:
    """Projects the plan along the first `paths` paths of the scenarios in `source`, and returns the study.

    `market` stands for the opening market when a figure is traced. The report leads with the chance of full funding
    within `target_year` years.
    """
    month = plan.members.month
    years = plan.members.years
    try:
        results = in_batches(plan.projection, source.scenarios, paths, years, _PATHS_IN_A_BATCH)
    except TooLarge as error:
        raise Refusal(Finding(error.problem, error.remedy)) from None

    record = plan.valuation.record
    design = _Design(plan.basis, years, plan.set_up_in_words(source.description))
    paths_figure, years_figure = _record_design(record, design, paths)

    inputs = {"scenarios": source.node, "market": market, **plan.inputs}
    projection = Source("projection", inputs=inputs | {"paths": paths_figure.node, "years": years_figure.node})
    dates = [anniversary(month, year) for year in range(years + 1)]
    figures = FundingFigures(record, results, projection, dates)

    # A fan is a result's percentiles at each valuation.
    funding_levels = {
        policy: figures.fan("projected_funding_level", result=f"{policy} funding_level", part=policy)
        for policy in POLICIES
    }
    # A rate of salaries means little once most of the payroll has gone, so its fan covers only the earlier valuations.
    valuations_with_payroll = plan.projection.count_valuations_with_payroll() if plan.rate else 0
    # The projection approximates the liability, so a sample of its values is checked against full valuations.
    # "Revaluation" in this measure's name means valuing again, and has nothing to do with deferred pensions.
    largest_error = plan.projection.largest_error(source.scenarios, results["liability"])
    approximation_error = figures.figure("revaluation_error", largest_error, description="largest of a sample")
    entry_age = None  # if no new members join
    if plan.members.entry_age:
        entry_age = _members_figure(plan, "entrants_age", plan.members.entry_age, description="entry age")
    content = {
        "name": plan.members.assumptions.scheme_settings.name,
        "basis": plan.basis,
        "solvency_basis": plan.solvency_basis,
        "scenarios": source.description,
        "model": source.model,  # None if the paths come from a user's file
        "in_money": plan.rate is None,  # True if nobody accrues, so that funding rates are yearly amounts of money
        "dates": dates,
        "by": dates[target_year],  # the target date for full funding
        "paths": paths_figure,
        "years": years_figure,
        "opening": plan.balance._asdict(),
        "allocation": _allocation_figures(plan),
        "spread_years": plan.spread_years,
        "entry_age": entry_age,
        # Turnover is the proportion of the active members who resign each year, beyond those whom the basis expects.
        "turnover": _members_figure(plan, "turnover", plan.members.turnover, description="turnover"),
        "funding_rate": _funding_rate_figures(plan, figures),
        "history": _earlier_funding_rates(context.earlier_studies(NAME, record.scheme), month, design),
        "funding_level": funding_levels,
        "contribution_rate": figures.fan(
            "projected_contribution_rate", result="contribution_rate", valuations=valuations_with_payroll
        ),
        "contributions": figures.fan("projected_contributions", result="contributions"),
        "full_funding": figures.full_funding(),
        "runs_out": figures.running_out(),
        "indices": _solvency_index_figures(plan, figures),
        "value_at_risk": figures.value_at_risk(funding_levels["held"]),
        "growth": {
            name: figures.percentiles("projected_growth", result=name, part=name)
            for name in ("fund_return", "inflation", "salary_growth")
        },
        "sampling_error": record("sampling_error", largest_sampling_error(paths_figure)),
        "revaluation_error": approximation_error,
    }
    warnings = _warnings(plan, source, approximation_error)
    return Study(NAME, month, content, scheme=record.scheme, files=source.files, warnings=warnings)


def _record_design(record: Recorder, design: _Design, paths: int) -> tuple[Term, Term]:
    """Records the number of paths and the number of years, in a way that lets `_stored_design` recover the design.

    A later study can read only this study's figures, so the design's two texts are stored as the parts of these two:

        paths_projected   has the set-up as its part
        years_projected   has the name of the basis as its part

    Figures are looked up by basis. The second is recorded on no basis, so that it can be found before that is known.
    """
    record_on_no_basis = replace(record, basis=None)
    paths_figure = record("paths_projected", option_term("paths", paths), part=design.set_up)
    years_figure = record_on_no_basis("years_projected", option_term("years", design.years), part=design.basis)
    return paths_figure, years_figure


def _stored_design(figures: Figures) -> _Design:
    """Reads an earlier study's design back from the two figures that `_record_design` made."""
    (years_figure,) = figures.parts("years_projected")
    basis = years_figure.part
    (paths_figure,) = figures.parts("paths_projected", basis=basis)
    return _Design(basis, years_figure.value, set_up=paths_figure.part)


def _allocation_figures(plan: FundingStudyPlan) -> dict[str, Term]:
    """Records each asset class's share of the projected fund, leaving any insured annuities out of the total."""
    figures = {}
    for name, share in plan.projection.holdings.allocation.items():
        term = Term(share, "share of all but annuities in fund", {"fund": plan.inputs["fund"]})
        figures[name] = plan.valuation.record("allocation", term, part=name)
    return figures


def _members_figure(plan: FundingStudyPlan, measure: str, value: float, description: str) -> Term:
    """Records a number that describes the projected membership."""
    return plan.valuation.record(measure, Term(value, f"{description} of members", {"members": plan.inputs["members"]}))


def _solvency_index_figures(plan: FundingStudyPlan, figures: FundingFigures) -> dict[str, dict[str, Any]]:
    """Gives each solvency index's value now, its limit, and the chances of its falling below that limit.

    A solvency index is the assets divided by one measure of the benefits, such as the vested benefits.
    """
    record = replace(plan.valuation.record, basis=plan.solvency_basis)
    on_solvency_basis = figures.on_basis(plan.solvency_basis)
    indices = {}
    for name, chosen_limit in plan.limits.items():
        limit = record("index_limit", chosen_limit, part=name)
        indices[name] = {"now": plan.indices[name], "limit": limit, **on_solvency_basis.breaches(name, limit)}
    return indices


def _funding_rate_figures(plan: FundingStudyPlan, figures: FundingFigures) -> dict[str, Any]:
    """The distribution of the funding rate, and where the chosen rate and each funding method's rate stand in it.

    If nobody accrues, the rates are yearly amounts of deficit contributions, and not shares of salaries.
    """
    record = plan.valuation.record
    deficit = plan.deficit_contributions
    rates_are_amounts = plan.rate is None
    unit = MONEY if rates_are_amounts else "ratio"
    chosen = record("chosen_rate", plan.rate or deficit.amount, unit=unit)

    # Deficit contributions may be paid on top of a rate of salaries. The funding methods' rates are then left out,
    # because each of them clears the deficit unaided, and so cannot be compared with the chosen rate.
    paid_on_top_of_rate = None
    methods = {}
    if not rates_are_amounts and deficit.amount.value:
        paid_on_top_of_rate = record("deficit_contributions", deficit.amount)
    else:
        for method, rate in _rates_by_funding_method(plan).items():
            methods[method] = {"rate": rate, "percentile": figures.percentile_of(rate, part=method)}

    bands, chosen_band = figures.histogram(chosen, rates_are_amounts)
    return {
        "chosen": chosen,
        "deficit_contributions": paid_on_top_of_rate,
        "follows_schedule": bool(deficit.pattern),
        "deficit_years": record("deficit_years", deficit.years),
        "deficit_increase": record("deficit_increase", deficit.increase) if deficit.increase else None,
        "percentile": figures.percentile_of(chosen),
        "mean": figures.mean_funding_rate(unit),
        "percentiles": figures.percentiles("funding_rate", result="funding_rate", unit=unit),
        "methods": methods,
        "bands": bands,
        "chosen_band": chosen_band,
    }


def _rates_by_funding_method(plan: FundingStudyPlan) -> dict[str, Term]:
    """The contribution rate that each funding method gives at the start, with any expenses."""
    rates = {}
    for rate in funding_methods(plan.valuation, plan.balance.assets, plan.members.assumptions):
        # Once a figure is recorded, its `formula` is just its name and part, such as "contribution_rate[aggregate]".
        _, _, part_and_bracket = rate.formula.partition("[")
        method = part_and_bracket.removesuffix("]")
        rates[method] = plan.with_expenses(rate, method)
    return rates


def _earlier_funding_rates(
    studies: Sequence[tuple[date, Figures]], month: date, design: _Design
) -> list[dict[str, Any]]:
    """Gives a row of funding rates for each earlier month in which the scheme was studied, oldest first.

    `studies` must be in the order in which they were run. A month that was studied more than once shows its latest
    study with the present `design`, or its latest study of any design if none matches. A row's "alike" says whether
    the designs match, since the report charts only the rows that do.
    """
    rows: dict[date, dict[str, Any]] = {}
    for day, figures in studies:
        if day >= month:
            continue
        earlier_design = _stored_design(figures)
        alike = earlier_design == design
        month_has_a_match = day in rows and rows[day]["alike"]
        if month_has_a_match and not alike:
            continue
        basis = earlier_design.basis
        rows[day] = {
            "date": day,
            "basis": basis,
            "years": figures("years_projected", part=basis),
            "set_up": earlier_design.set_up,
            "alike": alike,
            "chosen": figures("chosen_rate", basis),
            "percentile": figures("chosen_rate_percentile", basis),
            **{part: figures("funding_rate", basis, part) for part in ("mean", "p5", "p50", "p95")},
        }
    return [rows[day] for day in sorted(rows)]


def _warnings(plan: FundingStudyPlan, source: ScenarioSource, approximation_error: Term) -> list[Finding]:
    """Everything that a reader should know of the study's simplifications and its accuracy."""
    holdings = plan.projection.holdings
    warnings = list(plan.warnings)
    # LDI, and bonds that have a duration, can be priced on the yield curves. Other classes need the scenarios' returns.
    classes_needing_returns = [name for name in holdings.allocation if name != LDI and name not in holdings.durations]
    warnings += source.missing_returns_warnings(classes_needing_returns)
    if source.model is None:
        first_path = source.scenarios.paths(first=0, last=1, years=1)  # enough to show which returns the file has
        for name in holdings.allocation:
            if holdings.follows_curves(name, first_path):
                problem = f"{name} have a duration, so follow the yields in the file and not its returns"
                remedy = "Remove the duration from the statement to use those."
                warnings.append(Finding(problem, remedy, severity="warning"))
    if approximation_error.value > _APPROXIMATION_TOLERANCE:
        problem = f"a projected liability differs by {approximation_error.value:.1%} from its value in full"
        warnings.append(Finding(problem, "Treat the tails with care, or ask for fewer --years.", severity="warning"))
    return warnings
