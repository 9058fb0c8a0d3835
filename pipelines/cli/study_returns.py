"""fundline study returns"""

from argparse import Namespace
from collections.abc import Mapping
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.models.assets.expected import MARGINS
from fundline.models.dates import previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import finish, scheme_at, values_in
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.naming import curve_name
from fundline.pipelines.settings.cited import Cited
from fundline.pipelines.settings.returns import ReturnStudySettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.studies.returns_study import ReturnStudy
from fundline.pipelines.studies.study import Study, StudyContext, study_context
from fundline.pipelines.valuation.expected_returns import ExpectedReturns
from fundline.pipelines.workspace.input_file import InputFile

_IN_JSON = (
    "risk_free",
    "inflation",
    "best_estimate",
    "real_return",
    "volatility",
    "classes",
    "prudence",
    "by_year",
    "past",
)


def execute(arguments: Namespace) -> int:
    if arguments.file and arguments.scheme:
        raise UsageError("give a file or --scheme, and not both")
    with study_context(arguments.workspace) as at:
        study = _of_file(at, arguments) if arguments.file else _of_scheme(at, arguments)
        finish(at, study, arguments)
    content = study.content
    if arguments.json:
        print_json(
            {"date": study.date, "horizon": round(content["horizon"].value)}
            | {name: values_in(content[name]) for name in _IN_JSON}
        )
    else:
        _print(values_in(content))
    return 0


def _of_scheme(at: StudyContext, arguments: Namespace) -> Study:
    scheme, month = scheme_at(at, arguments)
    assumptions, record = scheme.records.assumptions_at(month), scheme.recorder(month)
    if (settings := assumptions.scheme).returns is None:
        remedy = "Add one; `fundline manual expected-returns` has an example."
        raise Refusal(Finding("has no [returns] table", remedy, assumptions.file.name))
    margins = {"chosen": "returns.prudence"} if settings.returns.prudence else {}
    margins |= {f"basis {name}": f"bases.{name}.prudence" for name, basis in settings.bases.items() if basis.prudence}
    returns = ExpectedReturns(record, assumptions, scheme.records.market, lambda: scheme.fund(month).shares(month))
    content = (study := ReturnStudy(record, assumptions, returns)).content(margins)
    return Study("returns", month, content | {"name": settings.name}, record.scheme, warnings=study.warnings)


def _of_file(at: StudyContext, arguments: Namespace) -> Study:
    file = InputFile.read(arguments.file)
    settings = read_settings(file, ReturnStudySettings)
    given = settings.returns

    def market() -> Market:
        if at.firm is None:
            problem = "leaves something to the market, and there is no workspace to take that from"
            remedy = "Give returns.risk_free, returns.inflation and any dividend_yield; or name a workspace with -w."
            raise Refusal(Finding(problem, remedy, file.name))
        return Market(at.data.observations, settings.currency)

    def fund() -> Mapping[str, Term]:
        raise Refusal(Finding("returns.allocation is missing", "Add it.", file.name))

    month = arguments.month or previous_month_end(date.today())
    on_market = given.risk_free is None or given.inflation is None
    on_market |= any(each.approach == "gordon" and not each.dividend_yield for each in given.classes.values())
    if on_market and not arguments.month:
        curve = curve_name(settings.currency, (given.risk_free_curve or "nominal").lower())
        month = min(market().observations.last_month.get(curve, month), month)
    record, cited = Recorder(None, month, settings.currency), Cited(file, settings)
    study = ReturnStudy(record, cited, ExpectedReturns(record, cited, market, fund))
    content = study.content({"chosen": "returns.prudence"} if given.prudence else {})
    content["name"] = settings.name or arguments.file.name
    return Study("returns", month, content, None, arguments.file.stem, files=[file], warnings=study.warnings)


def _print(content: dict[str, Any]) -> None:
    def rate(value: float | None, layout: str = ".2%") -> str:
        return "-" if value is None else format(value, layout)

    rows = [
        [
            name,
            each["approach"],
            rate(each["allocation"]["1"], ".1%"),
            rate(each["expected_return"]),
            rate(each["real_return"]),
        ]
        for name, each in content["classes"].items()
    ]
    rows.append(["best estimate", "", "", rate(content["best_estimate"]), rate(content["real_return"])])
    rows.append(["risk-free", "", "", rate(content["risk_free"]), ""])
    print_table((f"Over {content['horizon']:g} years", "approach", "share", "return", "real"), rows, 2)
    print()
    margins = (
        [
            each["name"] or "for comparison",
            each["margin"],
            rate(each["rate"]),
            *(rate(each.get(name), ".2%" if name == "haircut" else ".0%") for name in MARGINS),
        ]
        for each in content["prudence"]
    )
    print_table(("Prudence", "set as", "rate", *(name.replace("_", " ") for name in MARGINS)), margins, 2)
