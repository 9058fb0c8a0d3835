"""`fundline expectations` lists the stored results of Great Expectations, or prints one of its suites."""

from argparse import Namespace

from fundline.checks.findings import Finding, Refusal, UsageError, suggestion
from fundline.checks.suites import SUITES
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.suite_results import SuiteResult, stored_result, suite_results
from fundline.pipelines.workspace.paths import Workspace


def execute(arguments: Namespace) -> int:
    if arguments.suite and arguments.suite not in SUITES:
        raise UsageError(f"There is no suite named {arguments.suite}. {suggestion(arguments.suite, SUITES)}")
    workspace = Workspace.at(arguments.workspace)
    store = Store.of(workspace)
    schemes = check_scheme_names(arguments.scheme, workspace.schemes()) or workspace.schemes()
    suites = [arguments.suite] if arguments.suite else list(SUITES)
    results = [result for suite in suites for result in suite_results(store, suite, set(schemes))]
    if not results:
        problem = f"no data has been tested against {arguments.suite or 'any suite'}"
        raise Refusal(Finding(problem, "Add the data, and use `fundline check` or `fundline run`."))
    if arguments.suite:
        _print_suite(results)
    else:
        _print_results(store, results, as_json=arguments.json)
    return 0


def _print_suite(results: list[SuiteResult]) -> None:
    """Print a suite as it was last run, in the library's JSON form. Of several extracts, the latest is taken."""
    if len({result.scheme for result in results}) > 1:
        raise UsageError(f"Each scheme has its own {results[0].suite}. Name one with --scheme.")
    stored = stored_result(results[-1].path)
    assert stored
    print_json({"name": results[-1].suite, "expectations": [each["expectation_config"] for each in stored["results"]]})


def _print_results(store: Store, results: list[SuiteResult], as_json: bool) -> None:
    rows = [
        {
            "suite": result.suite,
            "scheme": result.scheme,
            "date": result.date,
            "expectations": result.evaluated,
            "failed": list(result.failed) if as_json else ", ".join(result.failed),
            "file": store.name_in_workspace(result.path),
        }
        for result in results
    ]
    if as_json:
        print_json(rows)
    else:
        cells = [[str(cell or "") for cell in row.values()] for row in rows]
        print_table(list(rows[0]), cells, left_aligned_columns=len(rows[0]))
