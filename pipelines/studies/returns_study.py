"""The study of expected returns: each class, the portfolio, the margins for prudence, and a check against the past."""

from typing import Any

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES, LDI, MARKET_CLASSES, basic_class
from fundline.models.assets.expected import PAST_REAL_RETURNS, USUAL_MARGINS
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.settings.cited import Cited
from fundline.pipelines.valuation.expected_returns import ExpectedReturns, ReturnsByYear

_PAST = "Barclays Equity Gilt Study 2016, as quoted to the IFoA in 2017"
_NEAREST: dict[str, str] = {name: basic_class(name) for name in MARKET_CLASSES}
_NEAREST |= dict.fromkeys(("index_linked_gilts", LDI, ANNUITIES), "fixed_gilts")
_SAME = {"shares": "equities", "gilts": "fixed_gilts", "government": "fixed_gilts"}
_UNITS = {"term": "years", "volatility": "ratio", "recovery": "ratio", "cumulative_defaults": "ratio"}
_UNITS |= {"percentile": "ratio", "share_of_excess": "ratio"}
_YEARS_CHARTED = 30


class ReturnStudy:
    def __init__(self, record: Recorder, cited: Cited, returns: ExpectedReturns) -> None:
        self._record, self._cited, self._returns = record, cited, returns
        self.warnings: list[Finding] = []

    def content(self, margins: dict[str, str]) -> dict[str, Any]:
        """`margins` has the key of each table of prudence, by its name."""
        returns, settings = self._returns, self._returns.settings
        chosen = {name: returns.chosen(key, name) for name, key in margins.items()}
        years = range(1, max(settings.horizon, _YEARS_CHARTED) + 1)
        paths = {
            "Best estimate": returns.best_estimate,
            **{f"Prudent: {name}": each for name, each in chosen.items()},
            "Risk-free": returns.risk_free,
        }
        return {
            "horizon": self._setting("horizon", "years"),
            "risk_free": returns.risk_free.level,
            "inflation": returns.inflation.level,
            "best_estimate": returns.best_estimate.level,
            "real_return": self._real(returns.best_estimate, None),
            "volatility": returns.volatility,
            "without_volatility": returns.without_volatility,
            "classes": {name: self._of_class(name, each) for name, each in returns.classes.items()},
            "correlations": [
                (one, other, self._setting(f"correlations.{one}.{other}", "number"))
                for one, row in settings.correlations.items()
                for other in row
                if one != other and {one, other} <= returns.classes.keys()
            ],
            "prudence": [
                *(self._margin(name, self._cited.value(margins[name]).margin, each) for name, each in chosen.items()),
                *(
                    self._usual(margin)
                    for margin in USUAL_MARGINS
                    if margin != "percentile" or (returns.portfolio.volatility and returns.volatility)
                ),
            ],
            "by_year": {
                name: {year: self._in_year(name, each, year) for year in years} for name, each in paths.items()
            },
            "past": self._past(),
        }

    def _setting(self, key: str, unit: str) -> Term:
        return self._record("assumption", self._cited.term(f"returns.{key}"), f"returns.{key}", unit=unit)

    def _of_class(self, name: str, path: ReturnsByYear) -> dict[str, Any]:
        settings, (shares, source) = self._returns.settings, self._returns.allocation
        given = (key for key, value in settings.classes[name] if value is not None and key != "approach")
        allocation = {
            year: self._record(
                "planned_allocation",
                Term(shares[name][int(year) - 1], f"share in year {year} of allocation", {"allocation": source}),
                f"{name} {year}",
            )
            for year in sorted({"1", *settings.mixes}, key=int)
            if int(year) <= len(shares[name])
        }
        return {
            "approach": settings.classes[name].approach,
            "settings": {key: self._setting(f"classes.{name}.{key}", _UNITS.get(key, "rate")) for key in given},
            "allocation": allocation,
            "expected_return": path.level,
            "real_return": self._real(path, name),
        }

    def _real(self, path: ReturnsByYear, part: str | None) -> Term:
        return self._record("real_return", (1 + path.level) / (1 + self._returns.inflation.level) - 1, part)

    def _margin(self, name: str | None, margin: str, prudent: ReturnsByYear) -> dict[str, Any]:
        part = name or f"usual {margin}"
        return {"name": name, "margin": margin, "rate": prudent.level, **self._returns.equivalents(prudent, part)}

    def _usual(self, margin: str) -> dict[str, Any]:
        size = Term.naming(
            margin, Source(f"a usual {margin}, for comparison", str(USUAL_MARGINS[margin])), USUAL_MARGINS[margin]
        )
        return self._margin(None, margin, self._returns.prudent(margin, size, f"usual {margin}"))

    def _in_year(self, name: str, path: ReturnsByYear, year: int) -> Term:
        rate = Term(path.rates[year - 1], f"year {year} of the rates behind level", path.level.named("level").inputs)
        return self._record("yearly_return", rate, f"{name.lower()} {year}")

    @staticmethod
    def _published(name: str, years: int, or_nearest: bool = False) -> Term | None:
        for like in (_SAME.get(name, name), *[_NEAREST.get(name, name)] * or_nearest):
            if (rate := PAST_REAL_RETURNS.get(like, {}).get(years)) is not None:
                return Term.naming(f"past[{like}]", Source(f"{like} over {years} years: {_PAST}", str(rate)), rate)
        return None

    def _past(self) -> dict[str, Any]:
        """Each class that the table has, and the portfolio with the nearest in place of any other."""
        returns, record = self._returns, self._record
        past: dict[str, dict[int, Term]] = {}
        for name, path in returns.classes.items():
            rates = ((years, self._published(name, years)) for years in PAST_REAL_RETURNS["equities"])
            past[name] = {years: record("past_real_return", rate, f"{name} {years}") for years, rate in rates if rate}
            if past[name] and self._real(path, name).value > max(each.value for each in past[name].values()):
                problem = f"the real return expected on {name} is above the UK's over every period shown"
                self.warnings.append(
                    Finding(
                        problem, "Check its settings.", self._cited.file.name, severity="warning", kind="plausibility"
                    )
                )
        shares = {name: self._of_class(name, path)["allocation"]["1"] for name, path in returns.classes.items()}
        whole = {}
        for years in PAST_REAL_RETURNS["equities"]:
            parts = [(share, self._published(name, years, True)) for name, share in shares.items() if share.value]
            if all(rate for _, rate in parts):
                added = total(share * rate for share, rate in parts if rate)
                whole[years] = record("past_real_return", added, f"portfolio {years}")
        return {
            "classes": past,
            "portfolio": whole,
            "periods": [(years, f"{years} years") for years in PAST_REAL_RETURNS["equities"]],
        }
