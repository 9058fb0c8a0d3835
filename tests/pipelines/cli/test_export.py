"""Members' values and yearly cash flows, and what the monthly run makes of further settings."""

import polars as pl
import pytest
from pytest import approx

from fundline.models.liabilities.flows import Flows
from support.workspaces import MEMBERS, START, edit, fundline, nodes

MVA = '[bases.adjusted]\nmethod = "mva"\n[bases.old]\nmethod = "traditional"\n'


def export(firm, table, month, *more):
    return firm("export", table, "--scheme", "one", "--month", month, *more)


@pytest.mark.parametrize("basis", ["gilts", "adjusted"])
def test_the_detail_sums_to_the_published_figures(firm, tmp_path, basis):
    firm.add(MVA)
    f = firm.valued("2022-02")
    members = pl.read_csv(
        export(firm, "member-values", "2022-02", "--basis", basis).out.encode(), schema_overrides={"member_id": str}
    )
    assert members["member_id"].to_list() == [each["member_id"] for each in MEMBERS]
    for status, value in members.group_by("status").agg(pl.sum("liability")).iter_rows():
        assert value == approx(f("liability", basis, status), rel=1e-12)
    assert export(firm, "cash-flows", "2022-02", "--basis", basis, "--output", tmp_path / "flows.parquet").status == 0
    assert pl.read_parquet(tmp_path / "flows.parquet")["present_value"].sum() == approx(
        f("liability", basis), rel=1e-12
    )


def test_nothing_is_exported_that_was_not_published(rerun, monkeypatch):
    assert "has no figures for 2022-03" in export(rerun, "cash-flows", "2022-03").err
    published = export(rerun, "member-values", "2022-02").out
    edit(rerun.settings, "spouse_fraction = 0.5", "spouse_fraction = 0.6")
    assert export(rerun, "member-values", "2022-02").out == published != ""
    together = Flows.together
    monkeypatch.setattr(Flows, "together", lambda several, loading=0.0: together(several, loading + 1e-6))
    result = export(rerun, "member-values", "2022-02")
    assert (result.status, result.out) == (1, "") and "no longer gives the liability" in result.err


def test_value_saves_the_same_and_overwrites_nothing(rerun, tmp_path):
    edit(rerun.extract, "\n000,", "\n=1+1,")
    saved, before = tmp_path / "members.csv", rerun.extract.read_bytes()
    command = ("value", rerun.extract, "--scheme", rerun.settings, "--date", START, "--basis", "gilts", "--members-to")
    assert fundline(*command, saved, "--json").json["liability"] == approx(rerun.month("2021-12")("liability", "gilts"))
    assert pl.read_csv(saved)["liability"].sum() == approx(rerun.month("2021-12")("liability", "gilts"))
    assert "\n'=1+1," in saved.read_text()
    assert fundline(*command, rerun.extract).status == 1 and rerun.extract.read_bytes() == before


def test_stated_deficit_contributions_and_expenses_are_rolled_forward(firm):
    firm.add("[funding]\ncontribution_rate = 0.2\ndeficit_contributions = 120000\nexpenses = 24000\n")
    f = firm.valued("2022-01")
    assert (f("contributions"), f("expenses")) == approx((0.2 * f("salaries_paid") + 10_000, 2000))


def test_the_indices_at_the_actuarial_value_of_assets(firm):
    firm.add(MVA)
    f = firm.valued("2021-12")
    assert f("actuarial_accrued_benefits_index", "old") == approx(f("funding_level", "old"))
    assert f("actuarial_vested_benefits_index", "old") == approx(7e6 * f("mva", "old") / f("vested_benefits", "old"))
    assert f("pv01", "adjusted") == approx(f("pv01", "old") / f("mva", "old"))


def test_a_known_increase_and_an_inherited_rule_trace_to_their_files(firm):
    edit(
        firm.settings,
        "[benefits]",
        '[benefits]\nincrease_date = "1 April"\nreference_month = 12\nsections.a.accrual = "1/80"',
    )
    lines = firm.extract.read_text().splitlines()
    firm.extract.write_text("\n".join([lines[0] + ",section", *(line + ",A" for line in lines[1:])]))
    tree = firm("trace", firm.valued("2022-05")("liability", "gilts", "pensioner", field="id"), "--json").json
    places = {node["label"]: (node["file"], node["location"]) for node in nodes(tree) if "file" in node}
    assert places["rpi at 2020-12-31"][0] == "market/rpi.csv"
    assert places["benefits.sections.a.accrual"][1] == "benefits.sections.a.accrual"
    assert places["benefits.sections.a.spouse_fraction"][1] == "benefits.spouse_fraction"
