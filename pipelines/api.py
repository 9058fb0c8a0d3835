"""Fundline from Python: the monthly run's own calculations, on polars frames. docs/python.md is the guide.

    scheme = Scheme("scheme.toml")
    valuation = Valuation(scheme, "members/2021-12-31.csv", date(2021, 12, 31))
    result = valuation.on(discount=0.05, inflation=0.03, salary_growth=0.04)
    print(result.liability)

Nothing is stored or published. Data or settings from which no figure may be made raise a `Refusal`.

A figure is one named result, such as the liability. Inside this module amounts are `Term`s, which carry their formulas
and inputs, because the monthly run's calculations expect them. A workspace is a firm's folder of schemes and data.
"""

import datetime
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.asset_classes import ANNUITIES
from fundline.models.dates import counted_date, is_month_end, month_end
from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.lineage.nodes import Figure, Source, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.ages import business_days, in_business_days
from fundline.pipelines.market.folder import read_market_folder
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.remarks import market_warning
from fundline.pipelines.readers.frames import read_frame
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.extract import Extract, build_extract, extract_table
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.bases import STATED
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.valuation.balance_sheet import basis_results
from fundline.pipelines.valuation.bases import refuse_classes_without_yields, resolve_basis
from fundline.pipelines.valuation.basis_summary import basis_summary
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.buy_in import BuyIn, buy_in_when_stated
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace, data_files

__all__ = ["Refusal", "Result", "Scheme", "Valuation"]

Input = pl.DataFrame | Path | str  # a frame, or the path of a file or folder
Members = Input | pl.LazyFrame | Sequence[Path | str]  # an extract may be in several files
_INTAKE = Intake()  # reads and checks files, and unlike a monthly run keeps no copies of them
_UNNAMED_BASIS = "given"  # the name of a basis that is passed as settings


class Scheme:
    """A scheme's benefits and assumptions: its scheme.toml at `path`, with the demographic tables that it names."""

    def __init__(self, path: Path | str) -> None:
        self._folder = SchemeFolder(Path(path), _INTAKE)
        self._directory = Path(path).resolve().parent
        self._assumptions = self._folder.assumptions
        self._tables = DemographicTables(self._folder)
        # This is None for a scheme that supplies projected cash flows in place of members.
        self._demographic_basis = self._tables.demographic_basis(self._assumptions)


class Valuation:
    """A scheme's members at a date, checked and summarised once, to be valued on any number of bases.

    `members` is a frame or file of members, or of the scheme's projected cash flows, or a list of the files that make
    up one extract. `market` is market data, which is read only if it is needed.
    By default it comes from the workspace that contains the scheme. `assets` has market
    values by asset class, and without it only the liability's figures are made.

    `check=False` skips every check on a frame of members. The frame must then have the names, codes and types of
    `Valuation.members`, or the result can be wrong with no error. A file is always checked.
    """

    def __init__(
        self,
        scheme: Scheme,
        members: Members,
        date: datetime.date,
        *,
        market: Input | Sequence[Input] | None = None,
        assets: Mapping[str, float] | None = None,
        check: bool = True,
    ) -> None:
        if not isinstance(date, datetime.date):
            raise TypeError(f"date should be a datetime.date, and not {type(date).__name__}")
        self._scheme = scheme
        self._date = datetime.date(date.year, date.month, date.day)  # a datetime loses its time of day
        self._market_data = market
        self._market = cache(self._read_market)
        self._holdings = {} if assets is None else _checked_holdings(assets, self._date)
        self._extract = self._read_members(members, check)

    @property
    def members(self) -> pl.DataFrame:
        """The members as they were understood, with Fundline's own column names, codes and types."""
        return self._extract.as_placed()

    def on(self, basis: str | None = None, /, **settings: Any) -> "Result":
        """Values the members on one basis.

        Give the name of one of the scheme's bases, or else the keys of a [bases] table as keyword arguments. Among
        those, `method` is "stated" by default. `benefits="ppf"` values PPF-level benefits, and may go with a name too.
        """
        assumptions = self._scheme._folder.assumptions_at(counted_date(self._date))
        has_name = basis is not None
        has_settings = bool(settings.keys() - {"benefits"})
        if has_name == has_settings:
            raise TypeError("give the name of a basis, or its settings, and not both")
        if basis is None:
            basis = _UNNAMED_BASIS
            assumptions = assumptions.with_basis(basis, {"method": STATED} | _with_text_keys(settings))
        elif basis not in assumptions.scheme_settings.bases:
            remedy = suggestion(basis, assumptions.scheme_settings.bases)
            raise Refusal(Finding(f"has no basis {basis!r}", remedy, assumptions.file.name))
        elif "benefits" in settings:
            assumptions = assumptions.with_benefits(basis, settings["benefits"])
        return self._value_on(basis, assumptions)

    def _buy_in(self, assumptions: Assumptions, record: Recorder) -> BuyIn | None:
        """Any insured annuities among the assets. The scheme's own bases say what their stated value covers."""
        if ANNUITIES not in self._holdings:
            return None
        own = self._scheme._folder.assumptions_at(counted_date(self._date))
        assumptions = own if own.scheme_settings.bases else assumptions

        def valuation_on(basis: str) -> BasisValuation:
            return self._value_on(basis, assumptions)._valuation

        return buy_in_when_stated(self._holdings[ANNUITIES], self._extract, assumptions, record, valuation_on)

    def _value_on(self, basis: str, assumptions: Assumptions) -> "Result":
        settings = assumptions.scheme_settings.bases[basis]
        needs_market = settings.method != STATED or settings.is_market_related
        figures_date = self._market_date() if needs_market else counted_date(self._date)
        currency = assumptions.scheme_settings.currency
        record = Recorder(self._scheme._directory.name, figures_date, currency, basis=basis)
        allocation = partial(self._allocation, basis, assumptions)
        resolved_basis = resolve_basis(record, assumptions, self._market, allocation)
        valuation = BasisValuation(
            record=record,
            resolved_basis=replace(resolved_basis, buy_in=cache(partial(self._buy_in, assumptions, record))),
            extract=self._extract,
            demographic_basis=self._scheme._tables.demographic_basis(assumptions, basis),
            since_extract=ExperienceSinceExtract(AT_EXTRACT, {}),  # the members are valued at their own date
        )
        warnings = self._warnings_on_date(figures_date, currency) if needs_market else []
        return Result(valuation, self._holdings, assumptions, warnings)

    def _market_date(self) -> datetime.date:
        """The day whose market is used. One of a month's last few days counts as its end if it has no data itself."""
        if is_month_end(self._date) and not self._market().has_fresh_gilts(self._date):
            return month_end(self._date)
        return self._date

    def _warnings_on_date(self, market_date: datetime.date, currency: str) -> list[Finding]:
        """A warning if the month end's market serves an earlier business day."""
        days_later = business_days(self._date, market_date, currency)
        if not days_later:
            return []
        problem = (
            f"there are no gilt curves or yields for {self._date}, "
            f"so those for {market_date} are used, which is {in_business_days(days_later)} later"
        )
        return [market_warning(problem, "Add daily data to use the day's own.")]

    def _read_members(self, members: Members, check: bool) -> Extract:
        folder = self._scheme._folder
        if isinstance(members, pl.LazyFrame):
            members = members.collect()
        check = check or not isinstance(members, pl.DataFrame)
        read = partial(self._read_table, members, check)
        (file, reading), assumptions = folder.read_under_own_benefits(self._date, read)
        return build_extract(
            file,
            reading,
            self._date,
            assumptions,
            self._scheme._tables.demographic_basis(assumptions),
            market=self._market,
            check=folder.check_members if check else None,
            to_value=folder.benefits_at(self._date),
        )

    def _read_table(
        self, members: Input | Sequence[Path | str], check: bool, assumptions: Assumptions
    ) -> tuple[InputFile, Reading]:
        if not isinstance(members, pl.DataFrame):
            paths = [Path(members)] if isinstance(members, Path | str) else list(map(Path, members))
            if not paths:
                raise ValueError("members should name at least one file")
            return self._scheme._folder.table(paths, extract_table(assumptions, self._date), self._date)
        file = InputFile("members", b"")  # an empty stand-in, which gives messages a name for the frame
        has_supplied_cash_flows = self._scheme._demographic_basis is None
        if not (check or has_supplied_cash_flows):
            return file, Reading(file.name, members)
        amounts = assumptions.scheme_settings.files.layout_for("members", self._date).amounts
        return file, read_frame(file.name, members, extract_table(assumptions, self._date), amounts)

    def _allocation(self, basis: str, assumptions: Assumptions) -> dict[str, Term]:
        """Each asset class's share of the fund, for a basis that takes its rates from the fund's own assets."""
        if not self._holdings:
            problem = "the basis depends on the fund's own assets"
            raise Refusal(Finding(problem, "Give `assets`, or use `fundline run`."))
        refuse_classes_without_yields(basis, self._holdings, assumptions)
        market_value = total(self._holdings.values())
        return {name: value / market_value for name, value in self._holdings.items()}

    def _read_market(self) -> Market:
        """Reads the market data that was passed, or else the data in the workspace that contains the scheme."""
        currency = self._scheme._assumptions.scheme_settings.currency
        workspace = Workspace(self._scheme._directory.parent.parent)  # a scheme lies in WORKSPACE/schemes/NAME
        firm_file = workspace.root / "fundline.toml"
        is_in_workspace = firm_file.is_file()
        firm = read_settings(InputFile.read(firm_file), FirmSettings) if is_in_workspace else FirmSettings(name="-")

        if self._market_data is not None:
            files = _market_files(self._market_data)
            no_decisions = MarketDecider()  # data that is passed in has no corrections or waivers
            observations = Observations(files, firm, _INTAKE, default_currency=lambda: currency, decider=no_decisions)
            return Market(observations, currency)
        if is_in_workspace:
            return Market(read_market_folder(workspace, firm, _INTAKE), currency)
        problem = "the basis or the scheme's past increases need market data, and there is none"
        raise Refusal(Finding(problem, "Name its folder with --market, or `market` in Python."))


class Result:
    """The result of a valuation on one basis. `Valuation.on` makes it."""

    def __init__(
        self,
        valuation: BasisValuation,
        holdings: Mapping[str, Term],
        assumptions: Assumptions,
        warnings: Sequence[Finding] = (),
    ) -> None:
        self._warnings = warnings
        self._valuation = valuation
        self._holdings = holdings
        self._assumptions = assumptions

    @property
    def liability(self) -> float:
        """The present value of all benefits for past service."""
        return self._valuation.value

    @property
    def benefits(self) -> str:
        """Which benefits are valued: "scheme" for the scheme's own, or "ppf" for the Pension Protection Fund's."""
        return "ppf" if self._valuation.is_ppf_level else "scheme"

    def members(self) -> pl.DataFrame:
        """A row for each member, in the order given: `member_id`, any `section`, `status` and `liability`."""
        return self._valuation.members()

    def cash_flows(self) -> pl.DataFrame:
        """A row for each year from the valuation date: `year` (from 1), `payments` and `present_value`."""
        return self._valuation.cash_flows()

    def figures(self) -> pl.DataFrame:
        """A row for each figure that the monthly run would publish on this basis, were it the solvency basis.

        The columns are `measure`, `part`, `value` and `unit`. A measure is a name such as "liability". A part is a
        subdivision of the measure, such as "pensioner", and is null for the total.
        """
        rows = [(figure.measure, figure.part, figure.value, figure.unit) for figure in self._figures]
        schema = {"measure": pl.String, "part": pl.String, "value": pl.Float64, "unit": pl.String}
        return pl.DataFrame(rows, schema, orient="row")

    def warnings(self) -> list[str]:
        """The warnings on the liability, on the other figures, and on their data. They can quote members' values."""
        figures = [self._valuation.liability.node]
        with suppress(Refusal):  # `figures` reports the refusal, and the liability stands without the other figures
            figures += self._figures
        nodes = nodes_beneath(figures)  # the figures, and all their inputs at any depth
        distinct_remarks = dict.fromkeys(remark for node in nodes for remark in node.remarks)
        return [remark.message() for remark in (*self._warnings, *distinct_remarks) if isinstance(remark, Finding)]

    @cached_property
    def _figures(self) -> list[Figure]:
        """The basis's results, and every figure that they rest on."""
        market_value = None
        if self._holdings:
            amount = total(self._holdings.values()).value
            market_value = Term.naming("assets", Source("assets", str(amount)), amount)
        results = basis_results(self._valuation, market_value, self._assumptions, is_solvency_basis=True)
        results += basis_summary(self._valuation)
        nodes = nodes_beneath(result.node for result in results)
        return [node for node in nodes if isinstance(node, Figure)]


def _checked_holdings(assets: Mapping[str, float], date: datetime.date) -> dict[str, Term]:
    """Checks market values by asset class as an asset statement is checked, and returns those that are not nil."""
    values = [float(value) for value in assets.values()]
    statement = pl.DataFrame({"asset_class": list(assets), "market_value": values}).with_columns(date=date)
    checked = read_frame("assets", statement, ASSETS).frame
    if checked["market_value"].sum() <= 0:
        raise Refusal(
            Finding("the statement adds up to nothing, or to less", "Give the fund's market value.", "assets")
        )
    holdings = {}
    for name, value in checked.select("asset_class", "market_value").iter_rows():
        if value:
            holdings[name] = Term.naming(name, Source(name, str(value)), value)
    return holdings


def _market_files(market_data: Input | Sequence[Input]) -> list[InputFile]:
    """Turns frames, files and folders of market data into a list of files. A frame becomes Parquet, in memory."""
    sources = [market_data] if isinstance(market_data, Input) else market_data
    files = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, pl.DataFrame):
            parquet = io.BytesIO()
            source.write_parquet(parquet)
            files.append(InputFile(f"market frame {number}", parquet.getvalue()))
        elif Path(source).is_dir():
            files += [InputFile.read(path) for path in data_files(Path(source))]
        else:
            files.append(InputFile.read(Path(source)))
    return files


def _with_text_keys(settings: Any) -> Any:
    """Turns the keys of nested settings into text, as TOML has them, so that a rate by year can be {1: 0.02}."""
    if not isinstance(settings, Mapping):
        return settings
    return {str(key): _with_text_keys(value) for key, value in settings.items()}
