"""`fundline study assets` compares asset valuation methods on a fund's history, by Jackson and Hamilton's tests.

The history is a file that the user names, or a scheme's own. Each method is scored on how smooth its contributions
would have been, and on how well its values fit market value. Smoothness is scored by deviations from the yearly changes
in contributions under book value. Fit is scored by penalty points for years above, or far below, market value.

Methods are known by the paper's codes, such as IV.a. A `Term` is a number that carries its formula and inputs, and a
*figure* is a term that has been recorded with an id, so that a report can show it and a user can trace it.
"""

from argparse import Namespace
from collections import Counter, defaultdict
from typing import Any

from fundline.checks.findings import UsageError
from fundline.models.assets.catalogue import ASSET_METHODS, TESTED_CODES
from fundline.models.assets.comparison import BOND_YIELD
from fundline.models.lineage.terms import Term
from fundline.pipelines.cli.common_options import flag_for
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import chosen_scheme_and_month, option_as_term, plain_values, publish_study
from fundline.pipelines.cli.study_output import print_cautions
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.asset_values import AssetStudySettings, check_method_code
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.studies import asset_history
from fundline.pipelines.studies.asset_history import FundHistory
from fundline.pipelines.studies.asset_tests import RANKS, AssetTestResult, AssetTests
from fundline.pipelines.studies.cautions import with_cautions
from fundline.pipelines.studies.study import Study, StudyContext, study_context
from fundline.pipelines.valuation.asset_methods import ChosenMethod
from fundline.pipelines.workspace.input_file import InputFile
from fundline.reports.titles import titled

_FILE_OPTIONS = ("history", "holdings", "transactions", "month_ends", "index")
_DEFAULT_AMORTISATION = 0.08  # the fraction of a difference in asset values that goes into a year's contributions
_DEVIATIONS = ("mean_absolute_deviation", "root_mean_square_deviation")
_WHOLE_NUMBER_SCORES = ("penalty_points", *RANKS)
_MARKET_VALUE_METHOD = "IV.a"


def execute(arguments: Namespace) -> int:
    codes = _method_codes(arguments.method)
    _check_usage(arguments)
    settings_file = InputFile.read(arguments.settings) if arguments.settings else None
    settings = read_settings(settings_file, AssetStudySettings) if settings_file else AssetStudySettings()
    with study_context(arguments.workspace) as context:
        history, assumptions = _history_and_assumptions(context, settings, arguments)
        rates = {
            "interest": _valuation_rate(arguments, assumptions),
            "amortisation": option_as_term(arguments, "amortisation", _DEFAULT_AMORTISATION),
            "bond_yield": option_as_term(arguments, "bond_yield", BOND_YIELD),
        }
        methods = _methods_to_compare(codes, rates["interest"], assumptions, settings_file, settings)
        tests = AssetTests(history, rates["amortisation"], rates["bond_yield"])
        results = tests.results(methods)
        frequency = tests.frequency_test()
        study = Study(
            name="assets",
            date=history.years[-1].date,
            content=_report_content(history, tests, results, rates) | {"frequency": frequency},
            scheme=history.scheme,
            variant=None if history.scheme else arguments.history.stem,
            files=[*history.files, settings_file] if settings_file else list(history.files),
        )
        study = with_cautions(study)
        publish_study(context, study, arguments)
    if arguments.json:
        print_json([_result_as_json(result, frequency) for result in results])
    else:
        _print_results(results)
    print_cautions(study)
    return 0


def _check_usage(arguments: Namespace) -> None:
    if arguments.history and (arguments.scheme or arguments.month):
        raise UsageError("give a history file or --scheme, and not both")
    if not arguments.history:
        for name in (*_FILE_OPTIONS, "currency"):
            if getattr(arguments, name):
                raise UsageError(f"{flag_for(name)} goes with a history file; a scheme's files are in its folder")
    if arguments.transactions and not arguments.holdings:
        raise UsageError("--transactions needs --holdings")
    if arguments.history and arguments.interest is None:
        raise UsageError("give --interest, the valuation rate")
    if arguments.amortisation == 0:
        raise UsageError("--amortisation must be above nil")


def _method_codes(typed_codes: list[str]) -> list[str]:
    """Return the codes that --method asks for, without repeats, or every method's code if it was not given."""
    codes: list[str] = []
    for typed in typed_codes:
        if typed == "tested":
            codes += TESTED_CODES
            continue
        try:
            codes.append(check_method_code(typed))
        except ValueError as error:
            raise UsageError(f"--method {typed!r} {error}") from None
    return list(dict.fromkeys(codes or ASSET_METHODS))


def _history_and_assumptions(
    context: StudyContext, settings: AssetStudySettings, arguments: Namespace
) -> tuple[FundHistory, Assumptions | None]:
    """Return the history to study, and the scheme's assumptions if the history is a scheme's and not a file."""
    if arguments.history:
        paths = {name: getattr(arguments, name) for name in _FILE_OPTIONS}
        return asset_history.history_from_files(paths, settings.files, arguments.currency), None
    valuation, month = chosen_scheme_and_month(context, arguments)
    return asset_history.history_of_scheme(valuation, month), valuation.scheme_data.assumptions_at(month)


def _valuation_rate(arguments: Namespace, assumptions: Assumptions | None) -> Term:
    """Return --interest, or else the discount rate that the scheme's solvency basis states."""
    if arguments.interest is not None or assumptions is None:
        return option_as_term(arguments, "interest")
    basis = assumptions.scheme_settings.solvency
    if not assumptions.scheme_settings.bases[basis].has_one_stated_rate:
        raise UsageError(f"give --interest, since the {basis} basis has no single discount rate")
    return assumptions.term(f"bases.{basis}.discount")


def _methods_to_compare(
    codes: list[str],
    interest: Term,
    assumptions: Assumptions | None,
    settings_file: InputFile | None,
    settings: AssetStudySettings,
) -> list[ChosenMethod]:
    """Return the methods with those codes, each with its settings.

    A method's settings come from the --settings file, or else from the first of the scheme's bases that uses it,
    or else from its defaults. A method that the file lists more than once is compared once for each entry.
    """
    by_label = {code: ChosenMethod(code, interest) for code in ASSET_METHODS}
    if assumptions:
        # Reversed, so that the first basis prevails.
        for name, basis in reversed(assumptions.scheme_settings.bases.items()):
            if basis.asset_value:
                code = basis.asset_value.method
                by_label[code] = ChosenMethod(code, interest, cited=assumptions, key=f"bases.{name}.asset_value")
    if settings_file:
        entries = {str(number): entry for number, entry in enumerate(settings.methods, 1)}
        # `CitedSettings` gives each setting with its place in the file, so that it can be traced.
        cited = CitedSettings(settings_file, {"methods": entries})
        times_listed: Counter[str] = Counter()
        for number, entry in entries.items():
            times_listed[entry.method] += 1
            method = ChosenMethod(
                entry.method, interest, cited=cited, key=f"methods.{number}", copy_number=times_listed[entry.method]
            )
            by_label[method.label] = method
    methods = []
    for code in codes:
        methods += [method for method in by_label.values() if method.code == code]
    return methods


def _report_content(
    history: FundHistory, tests: AssetTests, results: list[AssetTestResult], rates: dict[str, Term]
) -> dict[str, Any]:
    """Return what the report's template is given, recording the market values and rates as figures for it to show."""
    market_values = []
    for year in history.years:
        record_figure = tests.recorder_at(year.date)
        market_values.append(record_figure("assets", year["market_value"]))
    return {
        "name": history.name,
        "methods": [_result_for_report(result) for result in results],
        "market": market_values,
        "settings": {
            name: tests.record("method_setting", rate, part=name, unit="rate") for name, rate in rates.items()
        },
        "on_book": tests.has_book_values,
    }


def _papers_code(method: ChosenMethod) -> str | None:
    """Return a method's code in the paper, such as V.e. A method from elsewhere has only a key, such as `white`."""
    return method.label if "." in method.code else None


def _name(method: ChosenMethod) -> str:
    """Return a method's name, numbered if it is a second copy and has no code to say so."""
    if method.copy_number > 1 and not _papers_code(method):
        return f"{method.method.name} ({method.copy_number})"
    return method.method.name


def _short_name(method: ChosenMethod) -> str:
    return _papers_code(method) or titled(method.label)


def _lack_in_words(result: AssetTestResult) -> str | None:
    return result.lacks.replace("_", " ") if result.lacks else None


def _result_for_report(result: AssetTestResult) -> dict[str, Any]:
    return {
        "code": result.chosen.label,
        "papers_code": _papers_code(result.chosen),
        "name": _name(result.chosen),
        "short_name": _short_name(result.chosen),
        "reason": result.chosen.settings.reason,
        "series": result.values,
        "lacks": _lack_in_words(result),
        "scores": result.scores,
        "settings": result.settings,
        "notes": result.notes,
        "unbeaten": result.unbeaten,
    }


def _result_as_json(result: AssetTestResult, frequency: dict[str, object] | None) -> dict[str, Any]:
    """Return one method's result. The test of how often to take market value goes with the market value method."""
    scores = result.scores
    fields = {
        "code": result.chosen.label,
        "name": result.chosen.method.name,
        "values": plain_values(result.values) or None,
    }
    for name in _DEVIATIONS:
        fields[name] = scores[name].value if name in scores else None
    for name in _WHOLE_NUMBER_SCORES:
        fields[name] = round(scores[name].value) if name in scores else None
    value_ids = [value.node.id for value in result.values]
    score_ids = {name: score.node.id for name, score in scores.items()}
    fields |= {
        "unbeaten": result.unbeaten,
        "contributions": plain_values(result.contributions) or None,
        "lacks": result.lacks,
        "notes": result.notes,
        "figures": {"values": value_ids, **score_ids},
    }
    if result.chosen.label == _MARKET_VALUE_METHOD:
        fields["frequency"] = plain_values(frequency)
    return fields


def _print_results(results: list[AssetTestResult]) -> None:
    """Print a table of the methods that could be run, and then each note or lack, with the methods that share it."""
    rows = [_table_row(result) for result in results if not result.lacks]
    headings = ("code", "method", "of market", "mean deviation", "rms", "rank", "penalty", "rank")
    print_table(headings, rows, left_aligned_columns=2)
    print("\nDeviations are in percentage points. For deviations and penalties, lower is better.")
    if any(result.unbeaten for result in results):
        print("* On this history, no other method is as good on both smoothness and fit, and better on one.")

    methods_by_note = defaultdict(list)
    methods_by_lack = defaultdict(list)
    for result in results:
        if result.lacks:
            methods_by_lack[_lack_in_words(result)].append(_short_name(result.chosen))
        for note in result.notes:
            methods_by_note[note].append(_short_name(result.chosen))
    for note, methods in methods_by_note.items():
        print(f"{', '.join(methods)}: {note}")
    for lack, methods in methods_by_lack.items():
        print(f"Not run, for want of {lack}: {', '.join(methods)}.")


def _table_row(result: AssetTestResult) -> list[str]:
    def score(name: str, number_format: str, scale: int = 1) -> str:
        if name not in result.scores:
            return "-"
        return format(result.scores[name].value * scale, number_format)

    name = _name(result.chosen)
    return [
        _papers_code(result.chosen) or "-",
        f"{name} *" if result.unbeaten else name,
        score("share_of_market", ".1%"),
        score("mean_absolute_deviation", ".1f", scale=100),
        score("root_mean_square_deviation", ".1f", scale=100),
        score("smoothness_rank", ".0f"),
        score("penalty_points", ".0f"),
        score("fit_rank", ".0f"),
    ]
