"""Puts each asset valuation method through Jackson and Hamilton's tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from math import log

from fundline.models.assets import comparison
from fundline.models.assets.history import market_yield
from fundline.models.assets.holdings import Lacks
from fundline.models.dates import month_ends, opening_month
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call, exp, total
from fundline.pipelines.studies.asset_history import FundHistory
from fundline.pipelines.valuation.asset_methods import ChosenMethod

RANKS = {
    "smoothness_rank": "mean_absolute_deviation",
    "root_mean_square_rank": "root_mean_square_deviation",
    "fit_rank": "penalty_points",
}
_SUMMARIES = {
    "mean_absolute_deviation": comparison.mean_absolute,
    "root_mean_square_deviation": comparison.root_mean_square,
}


@dataclass
class AssetTestResult:
    chosen: ChosenMethod
    lacks: str | None = None
    values: list[Term] = field(default_factory=list)  # on the history as given
    contributions: list[Term] = field(default_factory=list)
    scores: dict[str, Term] = field(default_factory=dict)
    settings: dict[str, Term | str] = field(default_factory=dict)  # those that it used
    notes: list[str] = field(default_factory=list)
    unbeaten: bool | None = None


class Tests:
    def __init__(self, history: FundHistory, amortisation: Term, bond_yield: Term) -> None:
        self._history, self._years, self._amortisation, self._bond_yield = (
            history,
            history.years,
            amortisation,
            bond_yield,
        )
        self.record = Recorder(history.scheme, history.years[-1].date, history.currency)

    def at(self, day: date, scenario: str | None = None) -> Recorder:
        return replace(self.record, date=day, scenario=scenario)

    @property
    def has_book_values(self) -> bool:
        return all("book_value" in year.items for year in self._years)

    @cached_property
    def _standard(self) -> list[Term]:
        """Without book values, the fund as it would have been at its own steady rate of return."""
        years = self._years
        if self.has_book_values:
            return [year["book_value"] for year in years]
        growth = [
            self.at(year.date, "for the standard")("market_yield", market_yield(before, year), str(year.date))
            for before, year in pairwise(years)
        ]
        force = total(call("log", log, 1 + each) for each in growth) / len(growth)
        rate = self.at(years[-1].date, "for the standard")("mean_yield", exp(force) - 1)
        values = [years[0]["market_value"]]
        for year in years[1:]:
            grown = values[-1].named("opening_value") * (1 + rate) + year.new_money * (1 + rate / 2)
            values.append(self.at(year.date, "for the standard")("standard_value", grown))
        return values

    def results(self, methods: Sequence[ChosenMethod]) -> list[AssetTestResult]:
        results = [self._result(each) for each in methods]
        for rank, measure in RANKS.items():
            scored = {each.chosen.label: each for each in results if measure in each.scores}
            everyone = Source(
                f"each method's {measure}", inputs={code: each.scores[measure].node for code, each in scored.items()}
            )
            for code, place in comparison.ranks(
                {code: each.scores[measure].value for code, each in scored.items()}
            ).items():
                own = scored[code].scores[measure].named(measure)
                term = Term(
                    place, f"place of {measure} among methods, from the lowest", {**own.inputs, "methods": everyone}
                )
                scored[code].scores[rank] = self.record(rank, term, code)
        both = {each.chosen.label: each for each in results if "smoothness_rank" in each.scores}
        best = comparison.unbeaten(
            {
                code: (each.scores["mean_absolute_deviation"].value, each.scores["penalty_points"].value)
                for code, each in both.items()
            }
        )
        for code, each in both.items():
            each.unbeaten = code in best
        return results

    def _result(self, chosen: ChosenMethod) -> AssetTestResult:
        code, evidence, used = chosen.label, self._history.evidence, dict[str, object]()
        work = chosen.working(self._years, evidence, self.record, f"by method {code}")
        work.setting = lambda name: used.setdefault(name, chosen.setting(name))
        trial = chosen.working(self._years, evidence, self.record, f"in the tests of method {code}")
        try:
            values = chosen.values(work)
            outcome = comparison.fed_back(
                trial, chosen.method.values, self._standard, self._amortisation, self._bond_yield
            )
        except Lacks as lack:
            return AssetTestResult(chosen, str(lack))
        result = AssetTestResult(chosen, settings=dict(self._settings(code, used)), notes=list(work.notes))
        result.values = [
            self.at(year.date)("asset_value", value, code) for year, value in zip(self._years, values, strict=True)
        ]
        result.contributions = [year["contributions"] for year in outcome.years[1:]]
        closing = result.values[-1].named("asset_value") / self._years[-1]["market_value"]
        result.scores["share_of_market"] = self.record("share_of_market", closing, code)
        if any(year["market_value"].value <= 0 for year in outcome.years):
            result.notes.append("It cannot be tested, since on its contributions the fund runs out.")
            return result
        shares = (value / year["market_value"] for year, value in zip(outcome.years, outcome.values, strict=True))
        points = total(call("penalty", comparison.penalty, each) for each in shares)
        result.scores["penalty_points"] = self.record("penalty_points", points, code)
        self._smoothness(result)
        judged = (*(chosen.settings.adjustments or ()), *(chosen.settings.levels or ()))
        if late := [day for day in judged if day > str(self.record.date)]:
            result.notes.append(f"The judgement of {late[0]} is after the history ends, and has no effect.")
        if chosen.settings.interest_change:
            result.notes.append("Its change of interest bears on the liability, which the tests leave as it was.")
        return result

    def _smoothness(self, result: AssetTestResult) -> None:
        code, paid = result.chosen.label, [year["contributions"] for year in self._years[1:]]
        if len(paid) < 2 or not all(each.value for each in (*paid[:-1], *result.contributions[:-1])):
            why = "it needs two years of contributions" if len(paid) < 2 else "a year's contributions come to nothing"
            result.notes.append(f"Its smoothness cannot be tested, since {why}.")
            return
        deviations = []
        for year, (was, now), (usual_was, usual) in zip(
            self._years[2:], pairwise(result.contributions), pairwise(paid), strict=True
        ):
            deviation = now.named("tested") / was.named("tested_before") - usual / usual_was
            deviations.append(self.at(year.date)("ratio_deviation", deviation, code).named(f"deviation[{year.date}]"))
        result.scores |= {name: self.record(name, summary(deviations), code) for name, summary in _SUMMARIES.items()}

    def _settings(self, code: str, used: dict[str, object]) -> Iterator[tuple[str, Term | str]]:
        for name, given in used.items():
            for key, each in [] if name == "reason" else given.items() if isinstance(given, dict) else [("", given)]:
                label = f"{name.replace('_', ' ')} {key}".strip()
                if isinstance(each, Term):
                    unit = {"adjustments": "currency", "power": "multiple"}.get(
                        name, "years" if "years" in name else "rate"
                    )
                    yield label, self.record("method_setting", each, f"{code} {label}", unit=unit)
                elif each:
                    yield label, "yes" if each is True else str(each).replace("_", " ")

    def frequency(self) -> dict[str, object] | None:
        """For each plan year that has all its month ends. None if no year has."""
        values, rows = self._history.month_ends, dict[date, dict[str, Term]]()
        of_payment = "liability" in self._years[0].items
        for before, year in pairwise(self._years):
            ends = month_ends(opening_month(before.date), opening_month(year.date))[1:]
            if len(ends) != 12 or not all(month in values for month in ends):
                continue
            months = [values[month].named(f"market_value[{month}]") for month in ends]
            record = self.at(year.date)
            sampled = {
                name: record("sampled_value", each, name)
                for name, each in comparison.sampled_values([before["market_value"], *months]).items()
            }
            monthly = sampled.pop("monthly")
            scale = (
                call("abs", abs, before["liability"] - monthly)
                if of_payment
                else year["contributions"] / self._amortisation
            )
            if scale.value:
                rows[year.date] = {
                    name: record("payment_deviation", (monthly - each) / scale, name) for name, each in sampled.items()
                }
        if not rows:
            return None
        summaries = {
            measure: {
                name: self.record(
                    measure,
                    summary([row[name].named(f"deviation[{day}]") for day, row in rows.items()]),
                    name,
                    unit="ratio",
                )
                for name in ("annual", "quarterly")
            }
            for measure, summary in _SUMMARIES.items()
        }
        return {"relative_to": "amortisation payment" if of_payment else "contributions", "years": rows, **summaries}
