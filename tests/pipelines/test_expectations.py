"""The suites of Great Expectations, and those that a firm adds, in a workspace of invented data."""

import json
import subprocess
import sys
from datetime import date

import pytest

from fundline.checks import validating
from support.workspaces import SCHEME, START

BETWEEN = "expect_column_values_to_be_between"
FEBRUARY = date(2022, 2, 28)


def expect(column, severity="critical", **kwargs):
    return {"type": BETWEEN, "kwargs": {"column": column, **kwargs}, "severity": severity}


def add_suite(folder, name, *expectations):
    path = folder / "expectations" / f"{name}.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"name": name, "expectations": expectations}))
    return path


def stored(firm, path):
    return json.loads((firm.root / "store/expectations" / path).read_text())


def months_with_figures(firm, scheme="one"):
    rows = firm("sql", f"SELECT date FROM valuations WHERE scheme = '{scheme}' AND NOT held_back", "--json").json
    return sorted(row["date"][:7] for row in rows)


def test_results_are_stored_in_the_librarys_form_with_no_members_values(published):
    import great_expectations as gx
    from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema

    listed = {row["suite"]: row for row in published("expectations", "--json").json}
    assert set(listed) == {"yield_curves", "market_yields", "return_indices", "price_indices", "extract_summaries"}
    assert listed["yield_curves"]["failed"] == ["move"]  # the invented curves never change
    for suite, row in listed.items():
        result = ExpectationSuiteValidationResultSchema().load(json.loads((published.root / row["file"]).read_text()))
        assert (result.suite_name, len(result.results)) == (suite, row["expectations"])
        assert len(gx.ExpectationSuite(**published("expectations", suite).json).expectations) == row["expectations"]

    results = stored(published, f"extract_summaries/one/{START}.json")["results"]
    assert {"column": "age", "max_value": 120} in [each["expectation_config"]["kwargs"] for each in results]
    assert all(each["result"] == {} for each in results)


def test_the_librarys_result_decides_a_finding_and_the_stored_result_follows_the_data(firm):
    def result_of_check():
        return firm("check"), stored(firm, "asset_statements/one/result.json")

    firm.statements((START, "cash", 7e6), (FEBRUARY, "cash", 7e8))
    checked, failed = result_of_check()
    assert checked.status == 1
    assert "ten times larger" in checked.err
    assert "down 30%" not in checked.err
    assert failed["results"][0]["result"]["unexpected_list"] == [100]

    firm.statements((START, "cash", 7e6), (FEBRUARY, "cash", 7.1e6))
    assert result_of_check()[1]["success"]
    firm.statements((START, "cash", 7e6), (FEBRUARY, "cash", 7e8))
    assert result_of_check()[1] == failed


def test_an_error_in_market_data_holds_back_only_its_month_until_it_is_waived(rerun):
    add_suite(rerun.root, "yield_curves", expect("rate_10y", max_value=0.01, row_condition="month == '2022-02'"))
    result = rerun("run", "--changed", "--no-reports")
    assert result.status == 1
    assert "GBP nominal curve for 2022-02 fails an expectation in expectations/yield_curves.json" in result.err
    assert months_with_figures(rerun) == ["2021-12", "2022-01"]
    assert rerun("verify").status == 0

    waiver = '[[waive]]\nseries = "GBP {} curve"\nmonth = "2022-02"\ncheck = "expect_rate_10y"\nreason = "Seen"\n'
    (rerun.root / "decisions.toml").write_text(waiver.format("nominal") + waiver.format("real"))
    assert rerun("run", "--changed", "--no-reports").status == 0
    assert months_with_figures(rerun) == ["2021-12", "2022-01", "2022-02"]
    assert rerun("verify").status == 0


def test_a_new_suite_for_the_firm_holds_back_only_the_statement_that_fails_it(firm):
    firm.copy_scheme("two", SCHEME.replace("Invented", "Other"))
    firm.statements((START, "equities", 7e6), (FEBRUARY, "equities", 5e6), (FEBRUARY, "cash", 2e6))
    assert firm.run("2022-01", "2022-02").status == 0
    suite = add_suite(firm.root, "asset_statements.house_rules", expect("cash_share", max_value=0.2))
    result = firm("run", "--changed", "--no-reports")
    assert result.status == 1
    assert 'waive check "expect_cash_share"' in result.err
    assert months_with_figures(firm) == ["2022-01"]
    assert months_with_figures(firm, "two") == ["2022-01", "2022-02"]

    waiver = '[[waive]]\nfile = "assets.csv"\ncheck = "expect_cash_share"\nreason = "A sale"\n'
    (firm.scheme / "decisions.toml").write_text(waiver)
    assert firm("run", "--changed", "--no-reports").status == 0
    assert months_with_figures(firm) == ["2022-01", "2022-02"]
    suite.write_text("{")
    assert firm("verify").status == 0


def test_a_schemes_own_warning_is_reported_and_changes_no_figure(rerun, tmp_path):
    before = rerun.figures()
    add_suite(rerun.root, "price_indices", expect("growth", max_value=0.5))
    few = expect("members", "warning", min_value=1000) | {"description": "The scheme has a thousand members"}
    add_suite(rerun.scheme, "extract_summaries", few)
    result = rerun("run", "--changed")
    assert result.status == 0, result.err
    assert "The scheme has a thousand members" in (rerun.root / "output/2022-02/one/valuation.html").read_text()
    assert rerun.figures() == before

    checked = rerun("check", "--json").json
    uses = {entry["file"]: entry["use"] for entry in checked["files"] if "expectations" in entry["file"]}
    assert uses == {
        "expectations/price_indices.json": "used",
        "schemes/one/expectations/extract_summaries.json": "used",
    }
    pack = tmp_path / "pack.zip"
    assert rerun("export", "audit-pack", "--scheme", "one", "--month", "2022-02", "--output", pack).status == 0
    assert rerun("verify", pack).status == 0


@pytest.mark.parametrize(
    ("name", "expectation", "of_scheme", "message"),
    [
        ("price_indices", expect("value", min_value=1, row_condition="series == 'cpi'"), False, "1 tests nothing"),
        ("price_indices", expect("series", min_value=1), False, "1 could not be worked out"),
        ("price_indices", expect("value", min_value=1), True, "all the schemes share the market data"),
        ("asset_statements", expect("total", min_value=1, row_condition="total < 0"), True, "1 tests nothing"),
        ("extract_summaries", expect("members", min_value=2, max_value=1), False, "expectation 1"),
        ("statements", expect("total", min_value=1), False, "Did you mean asset_statements?"),
    ],
)
def test_a_mistake_is_an_error(firm, name, expectation, of_scheme, message):
    add_suite(firm.scheme if of_scheme else firm.root, name, expectation)
    result = firm("check", "--month", "2022-01")
    assert result.status == 1
    assert message in result.err
    assert f"expectations/{name}.json" in result.err


def test_a_scheme_with_no_value_to_test_gets_a_warning(firm):
    add_suite(firm.root, "asset_statements", expect("growth", max_value=1.1))
    result = firm("check")
    assert result.status == 0
    assert "has no value for expectation 1 of expectations/asset_statements.json to test" in result.err


def test_only_changed_data_is_validated_again(firm, monkeypatch):
    validated = []

    def validate(suite, table):
        validated.append(suite["name"])
        return validating.validate(suite, table)

    monkeypatch.setattr("fundline.pipelines.store.archive.validate", validate)
    firm.rpi(revised={FEBRUARY: 1.001})
    assert firm("check").status == 0
    assert validated == ["price_indices"]


def test_a_rerun_never_imports_the_library(firm):
    add_suite(firm.root, "price_indices", expect("growth", max_value=0.5))
    add_suite(firm.root, "asset_statements", expect("total", min_value=1))
    add_suite(firm.scheme, "extract_summaries", expect("members", min_value=1))
    assert firm("check").status == 0
    program = (
        "import sys; from fundline.pipelines.cli.main import main; "
        "assert main(['check']) == main(['expectations']) == 0; assert 'great_expectations' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], cwd=firm.root, check=True)
