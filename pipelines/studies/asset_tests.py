"""Puts asset valuation methods through Jackson and Hamilton's tests, for `fundline study assets`.

A fund's history is run again as if each method had set its contributions. The method is scored on smoothness, which is
how steadily those contributions grow, and on fit, which is how near its values stay to market value. A further test
asks how much it matters whether market value is taken yearly, quarterly or monthly. The formulas are in
`models/assets/comparison.py` and `deviations.py`.

This module records each step as a figure: a `Term` (a number with its formula and inputs) that is stored so that it can
be traced. A figure's `part` says which method, or which frequency, it is for. `term.named(...)` sets the name by which
a term appears in later formulas, and `call(name, function, term)` applies a function under that name.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

from fundline.models.assets import comparison, deviations
from fundline.models.assets.history import FundYear, market_yield
from fundline.models.assets.holdings import MissingInput
from fundline.models.dates import month_ends, opening_month
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call, total
from fundline.pipelines.studies.asset_history import FundHistory
from fundline.pipelines.valuation.asset_methods import ChosenMethod

# Each ranking of the methods, and the score by which it ranks them. The lowest score is best.
RANKS = {
    "smoothness_rank": "mean_absolute_deviation",
    "root_mean_square_rank": "root_mean_square_deviation",
    "fit_rank": "penalty_points",
}
# The two ways in which a series of yearly deviations is summed up.
_SUMMARIES = {
    "mean_absolute_deviation": comparison.mean_absolute,
    "root_mean_square_deviation": comparison.root_mean_square,
}
_FOR_THE_STANDARD = "for the standard"  # labels the intermediate figures behind `AssetTests._standard_values`


@dataclass
class AssetTestResult:
    """How one method fared. A score that could not be worked out is left out, and a note says why."""

    chosen: ChosenMethod
    lacks: str | None = None  # names the missing data, if the method could not be run at all
    values: list[Term] = field(default_factory=list)  # the method's asset value each year, on the history as given
    contributions: list[Term] = field(default_factory=list)  # what the method would have called for each year
    scores: dict[str, Term] = field(default_factory=dict)  # the method's scores and its ranks, by name
    settings: dict[str, Term | str] = field(default_factory=dict)  # the settings that the method used
    notes: list[str] = field(default_factory=list)
    unbeaten: bool | None = None  # whether no other method is as good on smoothness and fit, and better on one


class AssetTests:
    """Jackson and Hamilton's tests on one fund's history.

    `amortisation` is the share of a difference in asset values by which a year's contributions change. `bond_yield` is
    earned on the contributions that a method adds, and lost on those that it saves.
    """

    def __init__(self, history: FundHistory, amortisation: Term, bond_yield: Term) -> None:
        self._history = history
        self._years = history.years
        self._amortisation = amortisation
        self._bond_yield = bond_yield
        self.record = Recorder(scheme=history.scheme, date=history.years[-1].date, currency=history.currency)

    def recorder_at(self, day: date, scenario: str | None = None) -> Recorder:
        """Returns the function that records figures at a date.

        A `scenario` is a label for intermediate figures, which can be traced but are not listed among the results.
        """
        return replace(self.record, date=day, scenario=scenario)

    @property
    def has_book_values(self) -> bool:
        return all("book_value" in year.items for year in self._years)

    def results(self, methods: Sequence[ChosenMethod]) -> list[AssetTestResult]:
        """Tests each method for smoothness and fit, and ranks them against one another."""
        results = [self._test_method(chosen) for chosen in methods]
        for rank, measure in RANKS.items():
            self._add_ranks(results, rank, measure)
        _mark_unbeaten(results)
        return results

    @cached_property
    def _standard_values(self) -> list[Term]:
        """The asset value each year on which the contributions that were paid are taken to have been set.

        It is the book value. Without book values, it is the fund as it would have been at its own mean rate of return.
        """
        years = self._years
        if self.has_book_values:
            return [year["book_value"] for year in years]
        yields = []
        for before, year in pairwise(years):
            record = self.recorder_at(year.date, _FOR_THE_STANDARD)
            yields.append(record("market_yield", market_yield(before, year), part=str(year.date)))
        record = self.recorder_at(years[-1].date, _FOR_THE_STANDARD)
        rate = record("mean_yield", deviations.mean_yield(yields))
        values = [years[0]["market_value"]]
        for year in years[1:]:
            value = deviations.standard_value(values[-1].named("opening_value"), year.new_money, rate)
            record = self.recorder_at(year.date, _FOR_THE_STANDARD)
            values.append(record("standard_value", value))
        return values

    def _test_method(self, chosen: ChosenMethod) -> AssetTestResult:
        """Runs one method on the history as given, and again with its own contributions fed back, and scores it."""
        label = chosen.label
        evidence = self._history.evidence
        # Each of the two runs has its own context, which holds the history and settings that the method reads.
        as_given = chosen.working(self._years, evidence, self.record, scenario=f"by method {label}")
        on_trial = chosen.working(self._years, evidence, self.record, scenario=f"in the tests of method {label}")
        # Each setting is noted as the method reads it, so that the report lists only the settings that matter.
        settings_used: dict[str, object] = {}
        as_given.setting = lambda name: settings_used.setdefault(name, chosen.setting(name))
        try:
            values = chosen.values(as_given)
            outcome = comparison.replay_with_method(
                on_trial, chosen.method.values, self._standard_values, self._amortisation, self._bond_yield
            )
        except MissingInput as lack:
            return AssetTestResult(chosen, lacks=str(lack))

        settings = dict(self._settings_shown(label, settings_used))
        result = AssetTestResult(chosen, settings=settings, notes=list(as_given.notes))
        for year, value in zip(self._years, values, strict=True):
            record = self.recorder_at(year.date)
            result.values.append(record("asset_value", value, part=label))
        # The first row of a history is only the opening position, so contributions start in the second.
        result.contributions = [year["contributions"] for year in outcome.years[1:]]
        closing_share = result.values[-1].named("asset_value") / self._years[-1]["market_value"]
        result.scores["share_of_market"] = self.record("share_of_market", closing_share, part=label)
        if any(year["market_value"].value <= 0 for year in outcome.years):
            result.notes.append("It cannot be tested, since on its contributions the fund runs out.")
            return result
        self._score_fit(result, outcome)
        self._score_smoothness(result)
        result.notes += self._notes_on_settings(chosen)
        return result

    def _score_fit(self, result: AssetTestResult, outcome: comparison.MethodOutcome) -> None:
        """Adds to the result the penalty points for the years in which its value strays from market value."""
        penalties = []
        for year, value in zip(outcome.years, outcome.values, strict=True):
            penalties.append(call("penalty", comparison.penalty_points, value / year["market_value"]))
        result.scores["penalty_points"] = self.record("penalty_points", total(penalties), part=result.chosen.label)

    def _score_smoothness(self, result: AssetTestResult) -> None:
        """Scores how far the yearly growth in a method's contributions deviates from that in the contributions paid."""
        label = result.chosen.label
        paid = [year["contributions"] for year in self._years[1:]]
        tested = result.contributions
        if len(paid) < 2:
            result.notes.append("Its smoothness cannot be tested, since it needs two years of contributions.")
            return
        if any(divisor.value == 0 for divisor in (*paid[:-1], *tested[:-1])):
            result.notes.append("Its smoothness cannot be tested, since a year's contributions come to nothing.")
            return
        yearly_deviations = []
        # Growth needs two years of contributions, so it starts at the history's third row, which is `paid[1]`.
        for number, year in enumerate(self._years[2:], start=1):
            deviation = deviations.ratio_deviation(
                tested=tested[number].named("tested"),
                tested_before=tested[number - 1].named("tested_before"),
                paid=paid[number],
                paid_before=paid[number - 1],
            )
            record = self.recorder_at(year.date)
            figure = record("ratio_deviation", deviation, part=label)
            yearly_deviations.append(figure.named(f"deviation[{year.date}]"))
        for measure, summarise in _SUMMARIES.items():
            result.scores[measure] = self.record(measure, summarise(yearly_deviations), part=label)

    def _notes_on_settings(self, chosen: ChosenMethod) -> Iterator[str]:
        """A note for each of a method's settings that the tests cannot reflect."""
        settings = chosen.settings
        judgement_days = [*(settings.adjustments or ()), *(settings.levels or ())]  # as text, such as 2020-12-31
        too_late = [day for day in judgement_days if day > str(self.record.date)]
        if too_late:
            yield f"The judgement of {too_late[0]} is after the history ends, and has no effect."
        if settings.interest_change:
            yield "Its change of interest bears on the liability, which the tests leave as it was."

    def _settings_shown(self, method: str, settings_used: Mapping[str, object]) -> Iterator[tuple[str, Term | str]]:
        """Gives the label of each setting that a method used, with its value as a figure or as words.

        A setting that is a table of values gives one entry for each of its keys.
        """
        for name, setting in settings_used.items():
            if name == "reason":  # the report shows it separately
                continue
            entries = setting if isinstance(setting, dict) else {"": setting}
            for key, value in entries.items():
                label = f"{name.replace('_', ' ')} {key}".strip()
                if isinstance(value, Term):
                    yield label, self.record("method_setting", value, f"{method} {label}", unit=_unit_of_setting(name))
                elif value is True:
                    yield label, "yes"
                elif value:
                    yield label, str(value).replace("_", " ")

    def _add_ranks(self, results: Sequence[AssetTestResult], rank: str, measure: str) -> None:
        """Ranks the methods that have a score for `measure`, and adds each one's place to its scores under `rank`."""
        scored = {result.chosen.label: result for result in results if measure in result.scores}
        scores = {label: result.scores[measure] for label, result in scored.items()}
        all_scores = Source(f"each method's {measure}", inputs={label: score.node for label, score in scores.items()})
        places = comparison.ranks({label: score.value for label, score in scores.items()})
        for label, place in places.items():
            inputs = {measure: scores[label].node, "methods": all_scores}
            term = Term(place, f"place of {measure} among methods, from the lowest", inputs)
            scored[label].scores[rank] = self.record(rank, term, part=label)

    def frequency_test(self) -> dict[str, object] | None:
        """The test of how often to take market value, as the report shows it; or None if no year has every month end.

        For each plan year, it gives the deviation in the payment if the value is taken yearly or quarterly, and not
        monthly. The deviations are then summed up over the years.
        """
        has_liabilities = "liability" in self._years[0].items
        by_year = {}
        for before, year in pairwise(self._years):
            year_deviations = self._payment_deviations(before, year, has_liabilities)
            if year_deviations:
                by_year[year.date] = year_deviations
        if not by_year:
            return None
        content: dict[str, object] = {
            "relative_to": "amortisation payment" if has_liabilities else "contributions",
            "years": by_year,
        }
        for measure, summarise in _SUMMARIES.items():
            summaries = {}
            for frequency in ("annual", "quarterly"):
                series = [row[frequency].named(f"deviation[{day}]") for day, row in by_year.items()]
                summaries[frequency] = self.record(measure, summarise(series), part=frequency, unit="ratio")
            content[measure] = summaries
        return content

    def _payment_deviations(self, before: FundYear, year: FundYear, has_liabilities: bool) -> dict[str, Term]:
        """One plan year's deviation for each frequency. There are none if a month end is missing, or nothing is due."""
        market_values = self._history.month_ends
        # The first month end is dropped, since the previous year's accounts give the opening value.
        months = month_ends(opening_month(before.date), opening_month(year.date))[1:]
        if len(months) != 12 or not all(month in market_values for month in months):
            return {}
        record = self.recorder_at(year.date)
        month_end_values = [market_values[month].named(f"market_value[{month}]") for month in months]
        samples = comparison.sampled_values([before["market_value"], *month_end_values])
        sampled = {frequency: record("sampled_value", value, part=frequency) for frequency, value in samples.items()}
        monthly = sampled.pop("monthly")
        if has_liabilities:
            amortised = deviations.unfunded_amount(before["liability"], monthly)
        else:
            amortised = deviations.capitalised_contributions(year["contributions"], self._amortisation)
        if not amortised.value:
            return {}
        return {
            frequency: record("payment_deviation", deviations.payment_deviation(monthly, value, amortised), frequency)
            for frequency, value in sampled.items()
        }


def _mark_unbeaten(results: Sequence[AssetTestResult]) -> None:
    """Sets `unbeaten` on each result that has scores for both smoothness and fit."""
    scored = {result.chosen.label: result for result in results if "smoothness_rank" in result.scores}
    smoothness_and_fit = {
        label: (result.scores["mean_absolute_deviation"].value, result.scores["penalty_points"].value)
        for label, result in scored.items()
    }
    unbeaten = comparison.unbeaten(smoothness_and_fit)
    for label, result in scored.items():
        result.unbeaten = label in unbeaten


def _unit_of_setting(name: str) -> str:
    if name == "adjustments":
        return "currency"
    if name == "power":
        return "multiple"
    return "years" if "years" in name else "rate"
