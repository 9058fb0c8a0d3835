"""Runs `fundline study funding`: one scheme, projected along many economic paths from a month's market.

`funding_plan.py` decides what is projected, and `funding_figures.py` sums up the paths. This module puts their figures
together as the content of the report. The funding rate is White's: on one path, the level contribution rate that
leaves the scheme just fully funded at the horizon.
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
TOLERANCE = 0.01  # of the liability, beyond which the projection's own error is a warning
_FEW_PATHS = 200
_PATHS_IN_A_BATCH = 256  # each valuation holds some thousands of numbers for each path


class _Design(NamedTuple):
    """What two funding studies must have in common for their funding rates to be compared."""

    basis: str | None
    years: float
    set_up: str | None  # the scenarios, allocation, entrants and turnover, in words


def funding_study(
    context: StudyContext, plan: FundingStudyPlan, source: ScenarioSource, market: Source, paths: int, target_year: int
) -> Study:
    """Projects the plan along so many paths, and returns the study.

    `market` stands for the opening market when a figure is traced. Full funding is wanted within `target_year` years.
    """
    month = plan.members.month
    years = plan.members.years
    try:
        results = in_batches(plan.projection, source.scenarios, paths, years, _PATHS_IN_A_BATCH)
    except TooLarge as error:
        raise Refusal(Finding(error.problem, error.remedy)) from None

    # The parts of these two figures hold the study's design, where a later study looks for it.
    record = plan.valuation.record
    design = _Design(plan.basis, years, plan.set_up_in_words(source.description))
    paths_figure = record("paths_projected", option_term("paths", paths), design.set_up)
    years_figure = replace(record, basis=None)("years_projected", option_term("years", years), design.basis)

    inputs = {"scenarios": source.node, "market": market, **plan.inputs}
    projection = Source("projection", inputs=inputs | {"paths": paths_figure.node, "years": years_figure.node})
    dates = [anniversary(month, year) for year in range(years + 1)]
    figures = FundingFigures(record, results, projection, dates)

    levels = {policy: figures.fan("projected_funding_level", f"{policy} funding_level", policy) for policy in POLICIES}
    with_payroll = plan.projection.valuations_with_payroll() if plan.rate else 0
    largest_error = plan.projection.largest_error(source.scenarios, results["liability"])
    revaluation_error = figures.figure("revaluation_error", largest_error, "largest of a sample")
    entry_age = plan.members.entry_age
    content = {
        "name": plan.members.assumptions.scheme.name,
        "basis": plan.basis,
        "solvency_basis": plan.solvency_basis,
        "scenarios": source.description,
        "modelled": source.model is not None,
        "in_money": plan.rate is None,
        "dates": dates,
        "by": dates[target_year],
        "paths": paths_figure,
        "years": years_figure,
        "opening": plan.balance._asdict(),
        "allocation": _allocation_figures(plan),
        "spread_years": plan.spread_years,
        "entry_age": _members_figure(plan, "entrants_age", entry_age, "entry age") if entry_age else entry_age,
        "turnover": _members_figure(plan, "turnover", plan.members.turnover, "turnover"),
        "funding_rate": _funding_rate_figures(plan, figures),
        "history": _earlier_funding_rates(context.earlier_studies(NAME, record.scheme), month, design),
        "funding_level": levels,
        "contribution_rate": figures.fan("projected_contribution_rate", "contribution_rate", valuations=with_payroll),
        "contributions": figures.fan("projected_contributions", "contributions"),
        "full_funding": figures.full_funding(),
        "runs_out": figures.running_out(),
        "indices": _index_figures(plan, figures),
        "value_at_risk": figures.value_at_risk(levels["held"]),
        "growth": {
            name: figures.percentiles("projected_growth", name, part=name)
            for name in ("fund_return", "inflation", "salary_growth")
        },
        "sampling_error": record("sampling_error", largest_sampling_error(paths_figure)),
        "revaluation_error": revaluation_error,
    }
    warnings = _warnings(plan, source, paths, revaluation_error)
    return Study(NAME, month, content, record.scheme, files=source.files, warnings=warnings)


def _allocation_figures(plan: FundingStudyPlan) -> dict[str, Term]:
    """Records the share of the fund that is projected in each asset class."""
    figures = {}
    for name, share in plan.projection.holdings.allocation.items():
        term = Term(share, "share of all but annuities in fund", {"fund": plan.inputs["fund"]})
        figures[name] = plan.valuation.record("allocation", term, name)
    return figures


def _members_figure(plan: FundingStudyPlan, measure: str, value: float, description: str) -> Term:
    """Records a number that describes the projected membership."""
    return plan.valuation.record(measure, Term(value, f"{description} of members", {"members": plan.inputs["members"]}))


def _index_figures(plan: FundingStudyPlan, figures: FundingFigures) -> dict[str, dict[str, Any]]:
    """For each solvency index, its value now, its limit, and the chances of its falling below that limit."""
    record = replace(plan.valuation.record, basis=plan.solvency_basis)
    on_solvency_basis = figures.on_basis(plan.solvency_basis)
    indices = {}
    for name, chosen_limit in plan.limits.items():
        limit = record("index_limit", chosen_limit, name)
        indices[name] = {"now": plan.indices[name], "limit": limit, **on_solvency_basis.breaches(name, limit)}
    return indices


def _funding_rate_figures(plan: FundingStudyPlan, figures: FundingFigures) -> dict[str, Any]:
    """The distribution of the funding rate, and where the chosen rate and each funding method's rate stand in it.

    If nobody accrues, the rates are yearly amounts of deficit contributions, and not shares of salaries.
    """
    record = plan.valuation.record
    deficit = plan.deficit_contributions
    in_money = plan.rate is None
    unit = MONEY if in_money else "ratio"
    chosen = record("chosen_rate", plan.rate or deficit.amount, unit=unit)

    paid_besides = None
    methods = {}
    if not in_money and deficit.amount.value:
        # A funding method's rate would clear the deficit by itself, so cannot be compared with the chosen rate.
        paid_besides = record("deficit_contributions", deficit.amount)
    else:
        for method, rate in _rates_by_funding_method(plan).items():
            methods[method] = {"rate": rate, "percentile": figures.percentile_of(rate, method)}

    bands, chosen_band = figures.histogram(chosen, in_money)
    return {
        "chosen": chosen,
        "deficit_contributions": paid_besides,
        "deficit_years": record("deficit_years", deficit.years),
        "deficit_increase": record("deficit_increase", deficit.increase) if deficit.increase else None,
        "percentile": figures.percentile_of(chosen),
        "mean": figures.mean_funding_rate(unit),
        "percentiles": figures.percentiles("funding_rate", "funding_rate", unit=unit),
        "methods": methods,
        "bands": bands,
        "chosen_band": chosen_band,
    }


def _rates_by_funding_method(plan: FundingStudyPlan) -> dict[str, Term]:
    """The contribution rate that each funding method gives at the start, with any expenses."""
    rates = {}
    for rate in funding_methods(plan.valuation, plan.balance.assets, plan.members.assumptions):
        method = rate.formula.partition("[")[2].removesuffix("]")  # from a name like contribution_rate[aggregate]
        rates[method] = plan.with_expenses(rate, method)
    return rates


def _earlier_funding_rates(
    studies: Sequence[tuple[date, Figures]], month: date, design: _Design
) -> list[dict[str, Any]]:
    """A row for each earlier month that has a study: from its last study of the same design, or else its last."""
    rows: dict[date, dict[str, Any]] = {}
    for day, figures in studies:
        if day >= month:
            continue
        (years,) = figures.parts("years_projected")
        basis = years.part
        (paths,) = figures.parts("paths_projected", basis)
        alike = _Design(basis, years.value, set_up=paths.part) == design
        if not alike and day in rows and rows[day]["alike"]:
            continue
        rows[day] = {
            "date": day,
            "basis": basis,
            "years": years,
            "set_up": paths.part,
            "alike": alike,
            "chosen": figures("chosen_rate", basis),
            "percentile": figures("chosen_rate_percentile", basis),
            **{part: figures("funding_rate", basis, part) for part in ("mean", "p5", "p50", "p95")},
        }
    return [rows[day] for day in sorted(rows)]


def _warnings(plan: FundingStudyPlan, source: ScenarioSource, paths: int, revaluation_error: Term) -> list[Finding]:
    """Everything that a reader should know of the study's simplifications and its accuracy."""
    holdings = plan.projection.holdings
    warnings = list(plan.warnings)
    earning_path_returns = [name for name in holdings.allocation if name != LDI and name not in holdings.durations]
    warnings += source.stand_in_warnings(earning_path_returns)
    if source.model is None:
        first_path = source.scenarios.paths(0, 1, 1)
        for name in holdings.allocation:
            if holdings.follows_curves(name, first_path):
                problem = f"{name} have a duration, so follow the yields in the file and not its returns"
                remedy = "Remove the duration from the statement to use those."
                warnings.append(Finding(problem, remedy, severity="warning"))
    if paths < _FEW_PATHS:
        problem = f"with under {_FEW_PATHS} paths, the outer percentiles and the value at risk rest on a handful"
        warnings.append(Finding(problem, "Use more paths.", severity="warning"))
    if revaluation_error.value > TOLERANCE:
        problem = f"a projected liability differs by {revaluation_error.value:.1%} from its value in full"
        warnings.append(Finding(problem, "Treat the tails with care, or ask for fewer --years.", severity="warning"))
    return warnings
