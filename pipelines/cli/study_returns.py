"""`fundline study returns` sets out the expected return on each asset class and on the fund, and margins for prudence.

The assumptions are the [returns] table of a scheme's settings, or of a file that the user names. A margin for prudence
has three equivalent *forms*: a percentile of the return, a haircut from the best estimate, or the share of the excess
over the risk-free rate for which credit is taken.

A `Term` is a number that carries its formula and inputs. A `Recorder` gives a term an id, so that it can be reported
and traced.
"""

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
from fundline.pipelines.cli.study import chosen_scheme_and_month, plain_values, publish_study
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.naming import curve_name
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.settings.returns import ReturnStudySettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.studies.returns_study import ReturnStudy
from fundline.pipelines.studies.study import Study, StudyContext, study_context
from fundline.pipelines.valuation.expected_returns import ExpectedReturns
from fundline.pipelines.workspace.input_file import InputFile
from fundline.reports.titles import in_words, titled

_CONTENT_IN_JSON = (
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
_APPROACHES = {  # the ways of setting a class's expected return, in words
    "stated": "As stated",
    "premium": "Risk-free plus a premium",
    "gordon": "Dividend yield, growth and inflation",
    "yield": "Yield less losses and costs",
    "risk": "Mean from a risk premium",
}


def execute(arguments: Namespace) -> int:
    if arguments.file and arguments.scheme:
        raise UsageError("give a file or --scheme, and not both")
    with study_context(arguments.workspace) as context:
        study = _study_of_file(context, arguments) if arguments.file else _study_of_scheme(context, arguments)
        publish_study(context, study, arguments)
    content = plain_values(study.content)
    if arguments.json:
        results = {name: content[name] for name in _CONTENT_IN_JSON}
        print_json({"date": study.date, "horizon": round(content["horizon"]), **results})
    else:
        _print_returns(content)
        print()
        _print_margins(content["prudence"])
        print(f"\nA percentile is the chance of earning less than the rate, over {content['horizon']:g} years.")
    return 0


def _study_of_scheme(context: StudyContext, arguments: Namespace) -> Study:
    """Study a scheme's [returns] table, with any margin for prudence that is set there or in one of its bases."""
    valuation, month = chosen_scheme_and_month(context, arguments)
    assumptions = valuation.scheme_data.assumptions_at(month)
    recorder = valuation.recorder(month)
    settings = assumptions.scheme_settings
    if settings.returns is None:
        remedy = "Add one; `fundline manual expected-returns` has an example."
        raise Refusal(Finding("has no [returns] table", remedy, assumptions.file.name))

    margin_keys = {}  # each margin's key in the settings, by its title
    if settings.returns.prudence:
        margin_keys["chosen"] = "returns.prudence"
    for name, basis in settings.bases.items():
        if basis.prudence:
            margin_keys[f"basis {name}"] = f"bases.{name}.prudence"

    def actual_allocation() -> Mapping[str, Term]:
        return valuation.fund(month).allocation(month)

    returns = ExpectedReturns(recorder, assumptions, valuation.scheme_data.market, actual_allocation)
    return_study = ReturnStudy(recorder, assumptions, returns)
    content = return_study.content(margin_keys) | {"name": settings.name, "approaches": _APPROACHES}
    return Study("returns", month, content, scheme=recorder.scheme, warnings=return_study.warnings)


def _study_of_file(context: StudyContext, arguments: Namespace) -> Study:
    """Study the [returns] table in a file. A workspace is needed only if the file leaves a rate to the market."""
    file = InputFile.read(arguments.file)
    settings = read_settings(file, ReturnStudySettings)

    # These two functions are called only if the file leaves out something that they would supply.
    def market() -> Market:
        if context.firm is None:
            problem = "leaves something to the market, and there is no workspace to take that from"
            remedy = "Give returns.risk_free, returns.inflation and any dividend_yield; or name a workspace with -w."
            raise Refusal(Finding(problem, remedy, file.name))
        return Market(context.data.observations, settings.currency)

    def actual_allocation() -> Mapping[str, Term]:
        # There is no fund to fall back on, so the file must give the allocation itself.
        raise Refusal(Finding("returns.allocation is missing", "Add it.", file.name))

    month = arguments.month or previous_month_end(date.today())
    if not arguments.month and _needs_market_data(settings):
        # The market data may stop before last month.
        curve = curve_name(settings.currency, (settings.returns.risk_free_curve or "nominal").lower())
        last_month_of_curve = market().observations.last_month.get(curve, month)
        month = min(last_month_of_curve, month)

    recorder = Recorder(scheme=None, date=month, currency=settings.currency)
    cited = CitedSettings(file, settings)  # gives each setting with its place in the file, for tracing
    return_study = ReturnStudy(recorder, cited, ExpectedReturns(recorder, cited, market, actual_allocation))
    margin_keys = {"chosen": "returns.prudence"} if settings.returns.prudence else {}
    name = settings.name or arguments.file.name
    content = return_study.content(margin_keys) | {"name": name, "approaches": _APPROACHES}
    return Study("returns", month, content, variant=arguments.file.stem, files=[file], warnings=return_study.warnings)


def _needs_market_data(settings: ReturnStudySettings) -> bool:
    """Return whether the settings leave out the risk-free rate, inflation, or a dividend yield that a class needs."""
    returns = settings.returns
    if returns.risk_free is None or returns.inflation is None:
        return True
    # The "gordon" approach builds a return from the dividend yield and dividend growth.
    return any(
        asset_class.approach == "gordon" and not asset_class.dividend_yield for asset_class in returns.classes.values()
    )


def _print_returns(content: dict[str, Any]) -> None:
    rows = []
    for name, asset_class in content["classes"].items():
        first_year_share = asset_class["allocation"]["1"]
        row = [
            titled(name, "asset"),
            _APPROACHES[asset_class["approach"]],
            _percentage(first_year_share, decimals=1),
            _percentage(asset_class["expected_return"]),
            _percentage(asset_class["real_return"]),
        ]
        rows.append(row)
    rows.append(["Best estimate", "", "", _percentage(content["best_estimate"]), _percentage(content["real_return"])])
    rows.append(["Risk-free", "", "", _percentage(content["risk_free"]), ""])
    print_table(
        (f"Over {content['horizon']:g} years", "approach", "share", "return", "real"), rows, left_aligned_columns=2
    )


def _print_margins(margins: list[dict[str, Any]]) -> None:
    """Print a row for each margin for prudence: the rate that it gives, and its size in each of the forms of margin."""
    rows = []
    for margin in margins:
        row = [titled(margin["name"] or "for comparison"), in_words(margin["margin"]), _percentage(margin["rate"])]
        for form in MARGINS:
            row.append(_percentage(margin.get(form), decimals=2 if form == "haircut" else 0))
        rows.append(row)
    form_headings = [in_words(form) for form in MARGINS]
    print_table(("Prudence", "set as", "rate", *form_headings), rows, left_aligned_columns=2)


def _percentage(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:.{decimals}%}"
