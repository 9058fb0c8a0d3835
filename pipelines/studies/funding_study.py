"""The funding study: one scheme projected along many paths from a month's market."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.asset_classes import LDI
from fundline.models.dates import anniversary
from fundline.models.lineage.measures import MONEY
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.models.projection.batches import TooLarge, in_batches
from fundline.models.projection.funding import POLICIES
from fundline.models.projection.revaluation import ProjectedMeasure
from fundline.models.scenarios.paths import Scenarios
from fundline.pipelines.studies.funding_figures import Summary
from fundline.pipelines.studies.funding_plan import FundingStudyPlan, option
from fundline.pipelines.studies.scenario_source import ScenarioSource
from fundline.pipelines.studies.study import Study, StudyContext
from fundline.pipelines.valuation.contributions import funding_methods
from fundline.reports.figures import Figures

NAME = "funding"
TOLERANCE = 0.01  # of the liability, beyond which the projection's own error is a warning
_FEW_PATHS = 200
_BATCH = 256  # paths: each valuation holds some thousands of numbers for each
_THIN_PAYROLL = 0.2  # of the opening one, below which a rate of salaries says little


def funding_study(
    at: StudyContext, plan: FundingStudyPlan, source: ScenarioSource, market: Source, paths: int, target: int
) -> Study:
    """`target` is the year by which full funding is wanted."""
    members, record, years = plan.members, plan.valued.record, plan.members.years
    try:
        results = in_batches(plan.projection, source.scenarios, paths, years, _BATCH)
    except TooLarge as large:
        raise Refusal(Finding(large.problem, large.remedy)) from None
    set_up = plan.set_up(source.description)
    size = {
        "paths": record("paths_projected", option("paths", paths), set_up),
        "years": replace(record, basis=None)("years_projected", option("years", years), plan.basis),
    }
    inputs = {"scenarios": source.node, "market": market, **plan.inputs}
    projection = Source("projection", inputs=inputs | {name: each.node for name, each in size.items()})
    dates = [anniversary(members.month, year) for year in range(years + 1)]
    summary = Summary(record, results, projection, dates)
    levels = {name: summary.fan("projected_funding_level", f"{name} funding_level", name) for name in POLICIES}
    on_solvency = replace(record, basis=plan.solvency)
    limits = {name: on_solvency("index_limit", limit, name) for name, limit in plan.limits.items()}
    error = summary.figure("revaluation_error", _largest_error(plan, source.scenarios, results), "largest of a sample")
    white = _funding_rate(plan, summary)
    content = {
        "name": members.assumptions.scheme.name,
        "basis": plan.basis,
        "solvency_basis": plan.solvency,
        "scenarios": source.description,
        "modelled": source.model is not None,
        "in_money": plan.rate is None,
        "dates": dates,
        "by": dates[target],
        **size,
        "opening": plan.balance._asdict(),
        "allocation": {
            name: record(
                "allocation", Term(share, "share of all but annuities in fund", {"fund": inputs["fund"]}), name
            )
            for name, share in plan.projection.holdings.allocation.items()
        },
        "spread_years": plan.spread_years,
        "entry_age": members.entry_age and record("entrants_age", _of_members(members.entry_age, "entry age", plan)),
        "turnover": record("turnover", _of_members(members.turnover, "turnover", plan)),
        "funding_rate": white,
        "history": _history(at.earlier(NAME, record.scheme), members.month, (plan.basis, years, set_up)),
        "funding_level": levels,
        "contribution_rate": summary.fan("projected_contribution_rate", "contribution_rate", "", _paying(plan)),
        "contributions": summary.fan("projected_contributions", "contributions"),
        "full_funding": summary.full_funding(),
        "runs_out": summary.running_out(),
        "indices": {
            name: {"now": plan.indices[name], "limit": limit, **summary.on(plan.solvency).breaches(name, limit)}
            for name, limit in limits.items()
        },
        "value_at_risk": summary.at_risk(levels["held"]),
        "growth": {
            name: summary.percentiles("projected_growth", name, name)
            for name in ("fund_return", "inflation", "salary_growth")
        },
        "sampling_error": record("sampling_error", 0.5 / size["paths"] ** 0.5),
        "revaluation_error": error,
    }
    warnings = _warnings(plan, source, paths, error)
    return Study(NAME, members.month, content, record.scheme, files=source.files, warnings=warnings)


def _of_members(value: float, what: str, plan: FundingStudyPlan) -> Term:
    return Term(value, f"{what} of members", {"members": plan.inputs["members"]})


def _funding_rate(plan: FundingStudyPlan, summary: Summary) -> dict[str, Any]:
    record, unit = plan.valued.record, "ratio" if plan.rate else MONEY
    chosen = record("chosen_rate", plan.rate or plan.deficit_contributions, unit=unit)
    besides = plan.rate and plan.deficit_contributions.value
    rates = () if besides else funding_methods(plan.valued, plan.balance.assets, plan.members.assumptions)
    named = ((each.formula.partition("[")[2][:-1], each) for each in rates)
    by_method = {name: plan.with_expenses(rate, name) for name, rate in named}
    bands, chosen_band = summary.histogram(chosen, money=not plan.rate)
    return {
        "chosen": chosen,
        "deficit_contributions": record("deficit_contributions", plan.deficit_contributions) if besides else None,
        "deficit_years": record("deficit_years", plan.deficit_years),
        "deficit_increase": plan.deficit_increase and record("deficit_increase", plan.deficit_increase),
        "percentile": summary.percentile_of(chosen),
        "mean": summary.mean_rate(unit),
        "percentiles": summary.percentiles("funding_rate", "funding_rate", unit=unit),
        "methods": {
            name: {"rate": rate, "percentile": summary.percentile_of(rate, name)} for name, rate in by_method.items()
        },
        "bands": bands,
        "chosen_band": chosen_band,
    }


def _history(
    earlier: Sequence[tuple[date, Figures]], month: date, like: tuple[str, float, str]
) -> list[dict[str, Any]]:
    """For each earlier month, the last study that is `like` this in basis, horizon and set-up; or else the last."""
    rows = dict[date, dict[str, Any]]()
    for day, figures in (each for each in earlier if each[0] < month):
        (years,) = figures.parts("years_projected")
        basis, (paths,) = years.part, figures.parts("paths_projected", years.part)
        alike = (basis, years.value, paths.part) == like
        if alike or not (day in rows and rows[day]["alike"]):
            row = {"chosen": figures("chosen_rate", basis), "percentile": figures("chosen_rate_percentile", basis)}
            row |= {part: figures("funding_rate", basis, part) for part in ("mean", "p5", "p50", "p95")}
            rows[day] = {"date": day, "basis": basis, "years": years, "set_up": paths.part, "alike": alike, **row}
    return [rows[day] for day in sorted(rows)]


def _paying(plan: FundingStudyPlan) -> int:
    """How many valuations there are before the payroll, general increases aside, has thinned out."""
    payroll = plan.projection.funding.scheme.outlined.payroll
    return int(np.cumprod(payroll > _THIN_PAYROLL).sum()) if plan.rate else 0


def _largest_error(plan: FundingStudyPlan, scenarios: Scenarios, results: Mapping[str, Floats]) -> float:
    """Against the monthly run's own code, on the paths with the least, the middle and the greatest liability."""
    funding, years, errors = plan.projection.funding, plan.members.years, []
    measure = ProjectedMeasure("liability", funding.scheme.actives_leave)
    for date_ in sorted({1, (years + 1) // 2, years}):
        ranked = np.argsort(results["liability"][:, date_], kind="stable")
        for number in ranked[[0, len(ranked) // 2, -1]].tolist():
            path = scenarios.paths(number, number + 1, years)
            setting = funding.setting(path)
            full = funding.scheme.along(path).in_full(measure, setting.expected, date_, 0)
            adjustment = np.broadcast_to(setting.liability_mva, (years + 1, 1))[date_, 0]
            errors.append(abs(results["liability"][number, date_] * adjustment / full - 1))
    return float(max(errors))


def _warnings(plan: FundingStudyPlan, source: ScenarioSource, paths: int, error: Term) -> list[Finding]:
    holdings, found = plan.projection.holdings, list(plan.warnings)
    found += source.stand_ins(name for name in holdings.allocation if name != LDI and name not in holdings.durations)
    first = source.scenarios.paths(0, 1, 1)
    for name in (each for each in holdings.allocation if not source.model and holdings.follows_curves(each, first)):
        problem = f"{name} have a duration, so follow the yields in the file and not its returns"
        found.append(Finding(problem, "Remove the duration from the statement to use those.", severity="warning"))
    if paths < _FEW_PATHS:
        problem = f"with under {_FEW_PATHS} paths, the outer percentiles and the value at risk rest on a handful"
        found.append(Finding(problem, "Use more paths.", severity="warning"))
    if error.value > TOLERANCE:
        problem = f"a projected liability differs by {error.value:.1%} from its value in full"
        found.append(Finding(problem, "Treat the tails with care, or ask for fewer --years.", severity="warning"))
    return found
