"""Gathers the figures for the report of `fundline study returns`.

The report has the return expected on each asset class and on the portfolio, the margins for prudence, and a check
against the UK's past real returns. The returns are worked out by `ExpectedReturns`. Each has a rate for every year,
and a `level` rate: the single rate that gives the same growth up to the horizon, a number of years that the user sets.

A margin turns the best estimate into a prudent rate. It is of one of three kinds: a percentile of the return, a fixed
deduction ("haircut"), or a share of the excess over the risk-free rate.

Every number in the report is recorded as a figure: a `Term`, which keeps its formula and inputs so that it can be
traced. A figure's `part` distinguishes it from others of the same measure, usually by its asset class and year.
"""

from typing import Any

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES, LDI, MARKET_CLASSES, basic_class
from fundline.models.assets.compounding import real_return
from fundline.models.assets.expected import PAST_REAL_RETURNS, USUAL_MARGINS
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.valuation.expected_returns import ExpectedReturns, ReturnsByYear

_PAST_SOURCE = "Barclays Equity Gilt Study 2016, as quoted to the IFoA in 2017"
_PAST_PERIODS = tuple(PAST_REAL_RETURNS["equities"])  # in years; equities have a return for every period
# Users name their own classes in this study. These names mean a class in the table of past returns.
_SYNONYMS = {"shares": "equities", "gilts": "fixed_gilts", "government": "fixed_gilts"}
# Where the table has no past return for a class, the portfolio's past return uses this similar class in its place.
_NEAREST: dict[str, str] = {name: basic_class(name) for name in MARKET_CLASSES}
_NEAREST |= dict.fromkeys(("index_linked_gilts", LDI, ANNUITIES), "fixed_gilts")
# The unit of each of an asset class's settings. A setting that is not listed is a rate.
_UNITS = {
    "term": "years",
    "volatility": "ratio",
    "recovery": "ratio",
    "cumulative_defaults": "ratio",
    "percentile": "ratio",
    "share_of_excess": "ratio",
}
_YEARS_CHARTED = 30  # or up to the horizon, if that is longer


class ReturnStudy:
    """The study of one set of expected returns. `cited` gives each setting with its place in the user's file."""

    def __init__(self, record: Recorder, cited: CitedSettings, returns: ExpectedReturns) -> None:
        self._record = record
        self._cited = cited
        self._returns = returns
        self.warnings: list[Finding] = []  # filled in by `content`

    def content(self, margins: dict[str, str]) -> dict[str, Any]:
        """The content of the report.

        `margins` maps the name of each margin that the user has set to the key under which the settings describe it.
        """
        returns = self._returns
        prudent = {name: returns.chosen_prudent_rates(key, name) for name, key in margins.items()}
        charted = {
            "Best estimate": returns.best_estimate,
            **{f"Prudent: {name}": rates for name, rates in prudent.items()},
            "Risk-free": returns.risk_free,
        }
        return {
            "horizon": self._setting("horizon", unit="years"),
            "risk_free": returns.risk_free.level,
            "inflation": returns.inflation.level,
            "best_estimate": returns.best_estimate.level,
            "real_return": self._real_return(returns.best_estimate, part=None),
            "volatility": returns.volatility,
            "without_volatility": returns.classes_without_volatility,
            "classes": {name: self._class_row(name, rates) for name, rates in returns.classes.items()},
            "correlations": self._correlations(),
            "prudence": self._prudence_rows(margins, prudent),
            "by_year": {name: self._yearly_figures(name, rates) for name, rates in charted.items()},
            "past": self._past_returns(),
        }

    def _setting(self, key: str, unit: str) -> Term:
        """Records one of the settings under [returns] as a figure, so that the report can print it."""
        return self._record("assumption", self._cited.term(f"returns.{key}"), part=f"returns.{key}", unit=unit)

    def _real_return(self, rates: ReturnsByYear, part: str | None) -> Term:
        return self._record("real_return", real_return(rates.level, self._returns.inflation.level), part=part)

    def _class_row(self, name: str, rates: ReturnsByYear) -> dict[str, Any]:
        """One asset class's settings, its share of the portfolio, and its expected return."""
        settings = self._returns.settings.classes[name]
        keys_set = [key for key, value in settings if value is not None and key != "approach"]
        return {
            "approach": settings.approach,
            "settings": {key: self._setting(f"classes.{name}.{key}", _UNITS.get(key, "rate")) for key in keys_set},
            "allocation": self._allocation(name),
            "expected_return": rates.level,
            "real_return": self._real_return(rates, part=name),
        }

    def _allocation(self, name: str) -> dict[str, Term]:
        """Records a class's share of the portfolio in year 1, and in each later year for which a new mix is planned.

        The result is keyed by the year as text, such as "1", because the settings name their mixes that way.
        """
        shares_by_class, source = self._returns.allocation
        shares = shares_by_class[name]
        figures = {}
        for year in sorted({"1", *self._returns.settings.mixes}, key=int):
            if int(year) <= len(shares):
                share = Term(shares[int(year) - 1], f"share in year {year} of allocation", {"allocation": source})
                figures[year] = self._record("planned_allocation", share, part=f"{name} {year}")
        return figures

    def _correlations(self) -> list[tuple[str, str, Term]]:
        """Each correlation that is set between two different classes of the portfolio."""
        classes = self._returns.classes
        correlations = []
        for first, row in self._returns.settings.correlations.items():
            for second in row:
                if first != second and first in classes and second in classes:
                    correlations.append((first, second, self._setting(f"correlations.{first}.{second}", "number")))
        return correlations

    def _prudence_rows(self, margins: dict[str, str], prudent: dict[str, ReturnsByYear]) -> list[dict[str, Any]]:
        """A row for each margin that the user has set, and then for a usual margin of each kind, for comparison."""
        returns = self._returns
        rows = []
        for name, rates in prudent.items():
            kind = self._cited.value(margins[name]).margin
            rows.append(self._prudence_row(name, kind, rates))
        for kind, usual_size in USUAL_MARGINS.items():
            if kind == "percentile" and not (returns.portfolio.volatility and returns.volatility):
                continue  # there are no percentiles without a volatility
            size = Term.naming(kind, Source(f"a usual {kind}, for comparison", str(usual_size)), usual_size)
            rows.append(self._prudence_row(None, kind, returns.prudent_rates(kind, size, f"usual {kind}")))
        return rows

    def _prudence_row(self, name: str | None, kind: str, prudent: ReturnsByYear) -> dict[str, Any]:
        """Gives a prudent rate, and the size of each kind of margin that would produce that rate.

        `name` is None for a usual margin, which is shown only for comparison.
        """
        equivalents = self._returns.equivalent_margins(prudent, name or f"usual {kind}")
        return {"name": name, "margin": kind, "rate": prudent.level, **equivalents}

    def _yearly_figures(self, name: str, rates: ReturnsByYear) -> dict[int, Term]:
        """Records the rate for each year that is charted, counting from 1."""
        inputs = rates.level.named("level").inputs  # each year's rate is traced to the level rate, under this name
        figures = {}
        for year in range(1, max(self._returns.settings.horizon, _YEARS_CHARTED) + 1):
            rate = Term(rates.rates[year - 1], f"year {year} of the rates behind level", inputs)
            figures[year] = self._record("yearly_return", rate, part=f"{name.lower()} {year}")
        return figures

    def _past_returns(self) -> dict[str, Any]:
        """The UK's past real returns, by period, on each class and on the portfolio."""
        by_class = {}
        for name, rates in self._returns.classes.items():
            by_class[name] = self._past_returns_on_class(name)
            self._warn_if_above_the_past(name, rates, by_class[name])
        return {
            "classes": by_class,
            "portfolio": self._past_returns_on_portfolio(),
            "periods": [(years, f"{years} years") for years in _PAST_PERIODS],
        }

    def _past_returns_on_class(self, name: str) -> dict[int, Term]:
        """Records a class's past real return for each period in which the table has one."""
        figures = {}
        for years in _PAST_PERIODS:
            rate = _past_return(name, years)
            if rate:
                figures[years] = self._record("past_real_return", rate, part=f"{name} {years}")
        return figures

    def _warn_if_above_the_past(self, name: str, rates: ReturnsByYear, past: dict[int, Term]) -> None:
        if past and self._real_return(rates, part=name).value > max(figure.value for figure in past.values()):
            problem = f"the real return expected on {name} is above the UK's over every period shown"
            file = self._cited.file.name
            self.warnings.append(Finding(problem, "Check its settings.", file, severity="warning", kind="plausibility"))

    def _past_returns_on_portfolio(self) -> dict[int, Term]:
        """Records the past real return on the first year's mix, with the nearest class for any that the table lacks.

        A period is left out if some class that is held has no return in it, and no nearest class either.
        """
        shares = {name: self._allocation(name)["1"] for name in self._returns.classes}
        shares = {name: share for name, share in shares.items() if share.value}
        figures = {}
        for years in _PAST_PERIODS:
            weighted_returns = []
            for name, share in shares.items():
                rate = _past_return(name, years) or _past_return(_NEAREST.get(name, name), years)
                if rate:
                    weighted_returns.append(share * rate)
            if len(weighted_returns) == len(shares):
                figures[years] = self._record("past_real_return", total(weighted_returns), part=f"portfolio {years}")
        return figures


def _past_return(name: str, years: int) -> Term | None:
    """The published real return on a class over the last so many years, or None if the table has none."""
    name = _SYNONYMS.get(name, name)
    rate = PAST_REAL_RETURNS.get(name, {}).get(years)
    if rate is None:
        return None
    return Term.naming(f"past[{name}]", Source(f"{name} over {years} years: {_PAST_SOURCE}", str(rate)), rate)
