"""Fits the history model to a workspace's market, and reports how well a set of its parameters fits that market.

This is `fundline study calibrate --model history`. The estimates are made in `models/scenarios/history_fit.py`.

Each number in the report is recorded as a figure: a `Term` (a number with its formula and inputs) that is stored so
that it can be traced. A `Source` is an input that is not a figure. A `part` is a label that distinguishes figures of
the same measure, such as "deviation of inflation".
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.economy.curves import flat_curve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.scenarios import history_fit
from fundline.models.scenarios.history import correlations_are_possible
from fundline.models.scenarios.history_fit import FEWEST_YEARS_OF_EARNINGS, YEAR, Fit, MarketRecord
from fundline.models.scenarios.parameters import HISTORY
from fundline.models.scenarios.paths import OpeningMarket
from fundline.models.scenarios.sets import DEFAULT_SET, MODEL_NAMES, SHIPPED_HISTORY
from fundline.pipelines.studies.history_record import RecordedMarket, YearsMove
from fundline.pipelines.studies.scenario_parameters import ParameterSet, named_set
from fundline.pipelines.studies.scenario_source import model_source
from fundline.pipelines.studies.study import Study

_PATHS_LIKE_HISTORY = 2000  # each is as long as the period that is fitted
_ONE_YEAR_PATHS = 200_000  # on which the largest move is placed
_SERIES_IN_WORDS = {"R": "the real yield", "B": "breakeven inflation", "Q": "inflation", "C": "the rate on cash"}


def history_study(
    market: RecordedMarket, months: list[date], chosen: ParameterSet | None, seed: int, variant: str
) -> tuple[Study, ParameterSet]:
    """Compares the model with the market's history in those months, and returns the study and the parameters.

    The parameters are fitted to those months, unless some are `chosen`. `variant` goes in the report's file name.
    """
    record, record_source = market.record(months)
    _refuse_still_market(record)
    warnings = list(market.series.warnings())
    move = market.largest_move(since=months[0])
    if chosen:
        parameters = chosen
        # Nothing says what a user's own parameters were fitted to.
        in_sample = None if chosen.file else _is_within(move, *SHIPPED_HISTORY)
    else:
        found = history_fit.fit(record)
        parameters = _fitted_set(found, record_source)
        warnings += _warnings_on_fit(found)
        in_sample = _is_within(move, months[0], months[-1])

    recorder = Recorder(scheme=None, date=months[-1], currency=market.currency)
    rival_sets = [named_set(model, DEFAULT_SET) for model in ("wilkie", "cairns")]
    change = recorder("historical_statistic", move.change, part=f"change in real yield in {move.end.year}", unit="rate")
    content = {
        "first": months[0],
        "last": months[-1],
        "description": parameters.description,
        "fit": _comparisons(recorder, record, record_source, parameters, seed),
        "largest_move": {
            "year": move.end.year,
            "change": change,
            "in_sample": in_sample,
            "models": [_place_of_move(recorder, move, change, each, seed) for each in (parameters, *rival_sets)],
        },
        "parameters": _parameter_rows(recorder, parameters),
    }
    study = Study("calibrate_history", months[-1], content, variant=variant, warnings=warnings, files=parameters.files)
    return study, parameters


def _is_within(move: YearsMove, first: date, last: date) -> bool:
    """Whether any part of the move's year lies in the period that was fitted."""
    return move.start < last and move.end > first


def _refuse_still_market(record: MarketRecord) -> None:
    still = history_fit.still_series(record)
    if still:
        problem = f"{_SERIES_IN_WORDS[still[0]]} has no movements of its own in these months, so cannot be fitted"
        raise Refusal(Finding(problem, "Use a market's actual history, with whole curves.", "market"))


def _fitted_set(found: Fit, record_source: Source) -> ParameterSet:
    """The shipped parameters, with those that have been fitted in their place."""
    sources = dict(named_set("history", DEFAULT_SET).sources)
    for name, value in found.parameters.items():
        sources[name] = Source(f"{name}: fitted", repr(value), inputs={"market": record_source})
    parameters = ParameterSet("history", f"parameters fitted to {record_source.label}", sources)
    if not correlations_are_possible(parameters.values):
        problem = "one of the yields, inflation and cash follows the others exactly, so they cannot be fitted"
        raise Refusal(Finding(problem, "Use a market's actual history, with whole curves.", "market"))
    return parameters


def _warnings_on_fit(found: Fit) -> Iterator[Finding]:
    for name, estimate in found.beyond_limits.items():
        problem = f"{name} is estimated at {estimate:.3g}, and is held at its limit of {found.parameters[name]:g}"
        remedy = "A series that trends through the whole period does this. Fit a longer period if you can."
        yield Finding(problem, remedy, "market", severity="warning")
    if "WMU" not in found.parameters:
        problem = (
            f"earnings_index gives under {FEWEST_YEARS_OF_EARNINGS} years of yearly growth in these months,"
            " so WMU, WQ and WSD keep their shipped values"
        )
        yield Finding(problem, "Add the series, to fit wages too.", "market", severity="warning")


def _parameter_rows(recorder: Recorder, parameters: ParameterSet) -> list[dict[str, Any]]:
    """Records each parameter beside its shipped value."""
    shipped = named_set("history", DEFAULT_SET)

    def figure(of_set: ParameterSet, name: str, part: str) -> Term:
        return recorder("model_parameter", Term.naming(name, of_set.sources[name], of_set.values[name]), part=part)

    return [
        {
            "name": name,
            "meaning": parameter.meaning,
            "origin": parameter.origin,
            "value": figure(parameters, name, part=name),
            "shipped": figure(shipped, name, part=f"initial {name}"),
        }
        for name, parameter in HISTORY.items()
    ]


def _comparisons(
    recorder: Recorder, record: MarketRecord, record_source: Source, parameters: ParameterSet, seed: int
) -> list[dict[str, Any]]:
    """Gives a row for each statistic: its value in history, its mean over the model's paths, and the range of 95%.

    The paths are as long as the history, and start from level curves at its mean yields.
    """
    years = len(record.prices) // YEAR
    mean_market = OpeningMarket(flat_curve(record.gilt_yield.mean()), flat_curve(record.real_yield.mean()))
    source = model_source(parameters, seed, mean_market)
    paths = source.scenarios.paths(first=0, last=_PATHS_LIKE_HISTORY, years=years)
    by_path = history_fit.statistics(history_fit.years_of_paths(paths))
    over_paths = f"over {_PATHS_LIKE_HISTORY} paths of {years} years of scenarios, from the mean yields of market"
    inputs = {"scenarios": source.node, "market": record_source}

    rows = []
    for (kind, name), actual in history_fit.statistics(history_fit.years_of_record(record)).items():
        part = f"{kind} of {name}"
        unit = "number" if kind == "correlation" else "rate"
        sample = by_path[kind, name]
        low, high = np.percentile(sample, [2.5, 97.5])
        observed = Term(float(actual), f"{part}, over each twelve months of market", {"market": record_source})
        row: dict[str, Any] = {"kind": kind, "name": name, "outside": None if low <= actual <= high else "outside"}
        row["history"] = recorder("historical_statistic", observed, part=part, unit=unit)
        for key, measure, summary, value in (
            ("ours", "model_statistic", "mean", sample.mean()),
            ("low", "model_statistic_low", "percentile 2.5", low),
            ("high", "model_statistic_high", "percentile 97.5", high),
        ):
            term = Term(float(value), f"{summary} of the {part}, {over_paths}", inputs)
            row[key] = recorder(measure, term, part=part, unit=unit)
        rows.append(row)
    return rows


def _place_of_move(
    recorder: Recorder, move: YearsMove, change: Term, parameters: ParameterSet, seed: int
) -> dict[str, Any]:
    """Says where a year's move in the real yield falls among one model's moves from the market at that year's start."""
    source = model_source(parameters, seed, move.opening_market)
    paths = source.scenarios.paths(first=0, last=_ONE_YEAR_PATHS, years=1)
    changes = paths.real_yield[:, 1] - paths.real_yield[:, 0]
    is_a_rise = change.value > 0
    is_as_far = changes >= change.value if is_a_rise else changes <= change.value
    inputs = {"scenarios": source.node, "market": move.opening_source, "move": change.node}

    def figure(measure: str, value: float, description: str, unit: str) -> Term:
        formula = f"{description}, over {_ONE_YEAR_PATHS} one-year paths of scenarios from market"
        return recorder(measure, Term(float(value), formula, inputs), f"{parameters.model}: {description}", unit=unit)

    deviations = (change.value - changes.mean()) / changes.std() if changes.std() > 1e-9 else None
    furthest = changes.max() if is_a_rise else changes.min()
    return {
        "model": MODEL_NAMES[parameters.model],
        "deviation": figure("model_statistic", changes.std(), "deviation of the change in real yield", "rate"),
        "deviations_from_mean": (
            None
            if deviations is None
            else figure("model_statistic", deviations, "deviations from mean to move", "number")
        ),
        "furthest": figure("model_statistic", furthest, "furthest change in the direction of move", "rate"),
        "chance": figure("chance_of_move", is_as_far.mean(), "share of changes that go as far as move", "rate"),
        "paths": figure("simulated", _ONE_YEAR_PATHS, "number of paths", "count"),
    }
