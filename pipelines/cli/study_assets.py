"""fundline study assets"""

from argparse import Namespace
from collections import Counter
from typing import Any

from fundline.checks.findings import UsageError
from fundline.models.assets.catalogue import ASSET_METHODS, TESTED
from fundline.models.assets.comparison import BOND_YIELD
from fundline.models.lineage.terms import Term
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import finish, option, scheme_at, values_in
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.asset_values import AssetStudySettings, known_method
from fundline.pipelines.settings.cited import Cited
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.studies import asset_history
from fundline.pipelines.studies.asset_tests import RANKS, AssetTestResult, Tests
from fundline.pipelines.studies.study import Study, study_context
from fundline.pipelines.valuation.asset_methods import ChosenMethod
from fundline.pipelines.workspace.input_file import InputFile

_FILES = ("history", "holdings", "transactions", "month_ends", "index")
_SCORES = (*RANKS.values(), *RANKS)
AMORTISATION = 0.08


def execute(arguments: Namespace) -> int:
    codes, paths = _codes(arguments.method), {name: getattr(arguments, name) for name in _FILES}
    _check_usage(arguments)
    file = arguments.settings and InputFile.read(arguments.settings)
    settings = read_settings(file, AssetStudySettings) if file else AssetStudySettings()
    with study_context(arguments.workspace) as at:
        assumptions = None
        if arguments.history:
            history = asset_history.from_files(paths, settings.files, arguments.currency)
        else:
            scheme, month = scheme_at(at, arguments)
            history, assumptions = asset_history.of_scheme(scheme, month), scheme.records.assumptions_at(month)
        interest = _interest(arguments, assumptions)
        chosen = {code: ChosenMethod(code, interest) for code in ASSET_METHODS}
        for name, basis in reversed(assumptions.scheme.bases.items()) if assumptions else ():
            if basis.asset_value:
                code = basis.asset_value.method
                chosen[code] = ChosenMethod(code, interest, assumptions, f"bases.{name}.asset_value")
        listed = {str(number): each for number, each in enumerate(settings.methods, 1)}
        copies = Counter[str]()
        for number, each in listed.items():
            copies[each.method] += 1
            own = ChosenMethod(
                each.method, interest, Cited(file, {"methods": listed}), f"methods.{number}", copies[each.method]
            )
            chosen[own.label] = own

        given = {
            "amortisation": option(arguments, "amortisation", AMORTISATION),
            "bond_yield": option(arguments, "bond_yield", BOND_YIELD),
        }
        tests = Tests(history, **given)
        results, frequency = (
            tests.results([each for code in codes for each in chosen.values() if each.code == code]),
            tests.frequency(),
        )
        content = {
            "name": history.name,
            "methods": [_described(each) for each in results],
            "market": [tests.at(year.date)("assets", year["market_value"]) for year in history.years],
            "settings": {
                name: tests.record("method_setting", each, name, unit="rate")
                for name, each in {"interest": interest, **given}.items()
            },
            "on_book": tests.has_book_values,
            "frequency": frequency,
        }
        variant = None if history.scheme else arguments.history.stem
        files = [*history.files, *filter(None, [file])]
        finish(at, Study("assets", history.years[-1].date, content, history.scheme, variant, files=files), arguments)
    if arguments.json:
        print_json([_as_json(each, frequency) for each in results])
    else:
        _print(results)
    return 0


def _check_usage(arguments: Namespace) -> None:
    if arguments.history and (arguments.scheme or arguments.month):
        raise UsageError("give a history file or --scheme, and not both")
    if not arguments.history and (given := [name for name in (*_FILES, "currency") if getattr(arguments, name)]):
        raise UsageError(f"--{given[0].replace('_', '-')} goes with a history file; a scheme's files are in its folder")
    if arguments.transactions and not arguments.holdings:
        raise UsageError("--transactions needs --holdings")
    if arguments.history and arguments.interest is None:
        raise UsageError("give --interest, the valuation rate")
    if arguments.amortisation == 0:
        raise UsageError("--amortisation must be above nil")


def _codes(wanted: list[str]) -> list[str]:
    codes: list[str] = []
    for each in wanted:
        try:
            codes += TESTED if each == "tested" else [known_method(each)]
        except ValueError as error:
            raise UsageError(f"--method {each!r} {error}") from None
    return list(dict.fromkeys(codes or ASSET_METHODS))


def _interest(arguments: Namespace, assumptions: Assumptions | None) -> Term:
    if arguments.interest is not None or assumptions is None:
        return option(arguments, "interest")
    if not assumptions.scheme.bases[basis := assumptions.scheme.solvency].has_one_stated_rate:
        raise UsageError(f"give --interest, since the {basis} basis has no single discount rate")
    return assumptions.term(f"bases.{basis}.discount")


def _described(result: AssetTestResult) -> dict[str, Any]:
    chosen = result.chosen
    about = {
        "code": chosen.label,
        "name": chosen.method.name,
        "reason": chosen.settings.reason,
        "series": result.values,
    }
    return about | {name: getattr(result, name) for name in ("lacks", "scores", "settings", "notes", "unbeaten")}


def _as_json(result: AssetTestResult, frequency: dict[str, object] | None) -> dict[str, Any]:
    scores = {name: result.scores[name].value if name in result.scores else None for name in _SCORES}
    return {
        "code": result.chosen.label,
        "name": result.chosen.method.name,
        "values": values_in(result.values) or None,
        **{name: each if each is None or "deviation" in name else round(each) for name, each in scores.items()},
        "unbeaten": result.unbeaten,
        "contributions": values_in(result.contributions) or None,
        "lacks": result.lacks,
        "notes": result.notes,
        "figures": {"values": [each.node.id for each in result.values]}
        | {name: each.node.id for name, each in result.scores.items()},
        **({"frequency": values_in(frequency)} if result.chosen.label == "IV.a" else {}),
    }


def _print(results: list[AssetTestResult]) -> None:
    def shown(result: AssetTestResult, name: str, scale: int = 1, layout: str = ".0f") -> str:
        return format(result.scores[name].value * scale, layout) if name in result.scores else "-"

    rows = (
        [
            each.chosen.label,
            each.chosen.method.name + " *" * bool(each.unbeaten),
            shown(each, "share_of_market", layout=".1%"),
            *(shown(each, name, 100, ".1f") for name in _SCORES[:2]),
            *(shown(each, name) for name in ("smoothness_rank", "penalty_points", "fit_rank")),
        ]
        for each in results
        if not each.lacks
    )
    print_table(("code", "method", "of market", "mean deviation", "rms", "rank", "penalty", "rank"), rows, 2)
    print("\n* No other method is as good on both smoothness and fit, and better on one.")
    for each in results:
        for line in [f"lacks {each.lacks}."] if each.lacks else each.notes:
            print(f"{each.chosen.label}{' ' if each.lacks else ': '}{line}")
