"""Fundline from Python: the monthly run's own calculations, on polars frames. docs/python.md is the guide."""

import datetime
import io
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.dates import is_month_end, month_end
from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.lineage.nodes import Figure, Node, Source, beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.folder import market_of
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.frames import read_frame
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.extract import extract_of, extract_table
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.bases import STATED
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.valuation.balance_sheet import basis_results
from fundline.pipelines.valuation.bases import own_portfolio, resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace, data_files

__all__ = ["Refusal", "Result", "Scheme", "Valuation"]

Input = pl.DataFrame | Path | str
_INTAKE = Intake()


class Scheme:
    """A scheme.toml, with the tables that it names."""

    def __init__(self, path: Path | str) -> None:
        self._folder = SchemeFolder(Path(path), _INTAKE)
        self._home = Path(path).resolve().parent
        self._assumptions, self._tables = self._folder.assumptions, DemographicTables(self._folder)
        self._lives = self._tables.lives(self._assumptions)


class Valuation:
    """A scheme's members at a date, checked and reduced once, to be valued on any number of bases."""

    def __init__(
        self,
        scheme: Scheme,
        members: Input | pl.LazyFrame,
        date: datetime.date,
        *,
        market: Input | Sequence[Input] | None = None,
        assets: Mapping[str, float] | None = None,
        check: bool = True,
    ) -> None:
        if not isinstance(date, datetime.date):
            raise TypeError(f"date should be a datetime.date, and not {type(date).__name__}")
        date = datetime.date(date.year, date.month, date.day)
        self._scheme, self._date, self._market_data = scheme, date, market
        self._market = cache(self._read_market)
        self._holdings = {} if assets is None else _holdings(assets, date)
        assumptions, lives, file = scheme._assumptions, scheme._lives, InputFile("members", b"")
        members = members.collect() if isinstance(members, pl.LazyFrame) else members
        if not isinstance(members, pl.DataFrame):
            (file, reading), check = scheme._folder.table(Path(members), extract_table(assumptions, date), date), True
        elif check or not lives:
            reading = read_frame(file.name, members, extract_table(assumptions, date))
        else:
            reading = Reading(file.name, members)
        checks = scheme._folder.implausible if check else None
        self._extract = extract_of(file, reading, date, assumptions, lives, self._market, checks)

    @property
    def members(self) -> pl.DataFrame:
        """As they were understood."""
        return self._extract.frame

    def on(self, basis: str | None = None, /, **settings: Any) -> "Result":
        """A basis of the scheme's by name, or one with the keys of a [bases] table; `method` defaults to stated."""
        assumptions = self._scheme._folder.assumptions_at(self._date)
        if (basis is None) != bool(settings):
            raise TypeError("give the name of a basis, or its settings, and not both")
        if basis is None:
            basis = "given"
            assumptions = assumptions.with_basis(basis, {"method": STATED} | _with_text_keys(settings))
        elif basis not in assumptions.scheme.bases:
            remedy = suggestion(basis, assumptions.scheme.bases)
            raise Refusal(Finding(f"has no basis {basis!r}", remedy, assumptions.file.name))
        chosen, at = assumptions.scheme.bases[basis], self._date
        if (chosen.method != STATED or chosen.discount_curve) and not is_month_end(at):
            raise Refusal(Finding(f"market data is by month end, and {at} is not one", 'Use method "stated".'))
        record = Recorder(
            self._scheme._home.name,
            month_end(at) if is_month_end(at) else at,
            assumptions.scheme.currency,
            basis,
        )
        on, lives = (
            resolve_basis(record, assumptions, self._market, partial(self._allocation, basis, assumptions)),
            self._scheme._tables.lives(assumptions, basis),
        )
        return Result(
            BasisValuation(record, on, self._extract, lives, ExperienceSinceExtract(AT_EXTRACT, {})),
            self._holdings,
            assumptions,
        )

    def _allocation(self, basis: str, assumptions: Assumptions) -> dict[str, Term]:
        if not self._holdings:
            raise Refusal(
                Finding("the basis depends on the fund's own assets", "Give `assets`, or use `fundline run`.")
            )
        own_portfolio(basis, self._holdings, assumptions)
        return {name: held / total(self._holdings.values()) for name, held in self._holdings.items()}

    def _read_market(self) -> Market:
        given, firm, currency = self._market_data, FirmSettings(name="-"), self._scheme._assumptions.scheme.currency
        workspace = Workspace(self._scheme._home.parent.parent)
        if (settings := workspace.root / "fundline.toml").is_file():
            firm = read_settings(InputFile.read(settings), FirmSettings)
            if given is None:
                return Market(market_of(workspace, firm, _INTAKE), currency)
        if given is None:
            problem = "the basis or the scheme's past increases need market data, and there is none"
            raise Refusal(Finding(problem, "Name its folder with --market, or `market` in Python."))
        files = []
        for number, each in enumerate([given] if isinstance(given, Input) else given, 1):
            if isinstance(each, pl.DataFrame):
                each.write_parquet(data := io.BytesIO())
                files.append(InputFile(f"market frame {number}", data.getvalue()))
            else:
                files += map(InputFile.read, data_files(Path(each)) if Path(each).is_dir() else [Path(each)])
        return Market(Observations(files, firm, _INTAKE, lambda: currency, MarketDecider()), currency)


class Result:
    """A valuation on one basis. `Valuation.on` makes it."""

    def __init__(self, valued: BasisValuation, holdings: Mapping[str, Term], assumptions: Assumptions) -> None:
        self._valued, self._holdings, self._assumptions = valued, holdings, assumptions

    @property
    def liability(self) -> float:
        return self._valued.value

    def members(self) -> pl.DataFrame:
        """`member_id`, any `section`, `status` and `liability`, in the extract's order."""
        return self._valued.members()

    def cash_flows(self) -> pl.DataFrame:
        """`year` from the valuation date, `payments` and `present_value`."""
        return self._valued.cash_flows()

    def figures(self) -> pl.DataFrame:
        """`measure`, `part`, `value` and `unit` of all that the monthly run would publish on this basis."""
        rows = [(each.measure, each.part, each.value, each.unit) for each in self._nodes if isinstance(each, Figure)]
        schema = {"measure": pl.String, "part": pl.String, "value": pl.Float64, "unit": pl.String}
        return pl.DataFrame(rows, schema, orient="row")

    def warnings(self) -> list[str]:
        """What the checks said of the data used. They can quote members' values."""
        remarks = (remark for node in beneath([self._valued.liability.node]) for remark in node.remarks)
        return [remark.message() for remark in dict.fromkeys(remarks) if isinstance(remark, Finding)]

    @cached_property
    def _nodes(self) -> list[Node]:
        fund = Term.of(total(self._holdings.values()))
        assets = Term.naming("assets", Source("assets", str(fund.value)), fund.value) if self._holdings else None
        return beneath(result.node for result in basis_results(self._valued, assets, self._assumptions, True))


def _holdings(assets: Mapping[str, float], date: datetime.date) -> dict[str, Term]:
    given = pl.DataFrame({"asset_class": list(assets), "market_value": [float(each) for each in assets.values()]})
    rows = read_frame("assets", given.with_columns(date=date), ASSETS).frame.select("asset_class", "market_value")
    return {name: Term.naming(name, Source(name, str(value)), value) for name, value in rows.iter_rows() if value}


def _with_text_keys(settings: Any) -> Any:
    """As TOML has them, so that a rate by year can be {1: 0.02}."""
    return (
        {str(key): _with_text_keys(each) for key, each in settings.items()}
        if isinstance(settings, Mapping)
        else settings
    )
