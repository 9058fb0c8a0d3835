"""The units and the words in which a report lists the UK's rules and assumptions."""

from datetime import date

from fundline.models.lineage.recorder import Recorder
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.valuation.description import assumption_figures, describe
from fundline.reports.settings import setting_tables

SCHEME = """
name = "Invented"
bases.flat = { method = "stated", discount = 0.05, inflation = 0.03, salary_growth = 0.04, cpi_gap = 0.01 }
[benefits]
retirement_age = 65
spouse_fraction = 0.5
children_until = 23
early_retirement_reduction = 0.04
late_retirement = { 1 = 0.07, 5 = 0.42 }
[benefits.tranches.main]
revaluation = { index = "statutory", cap = 0.05 }
increase = { fixed = 0.0 }
spouse_fraction = { male = 0.5, female = 0.4 }
earned = "1997_to_2009"
[mortality]
male.table = "men.csv"
female.table = "women.csv"
by_pension.10000.male = { table = "men.csv", scaling = 0.9, age_rating = -1 }
by_pension.10000.female.table = "women.csv"
[demographics]
proportion_married = { male = { 60 = 0.8, 90 = 0.5 }, female = 0.7 }
married_at = "extract"
retire_at = { male = 65, female = 62 }
deferred_retirement = { 55 = 0.1 }
"""


def test_each_setting_has_its_unit_or_its_words(tmp_path):
    (tmp_path / "scheme.toml").write_text(SCHEME)
    assumptions = SchemeFolder(tmp_path / "scheme.toml", Intake()).assumptions
    figures = assumption_figures(Recorder("one", date(2022, 12, 31), "GBP"), assumptions)
    units = {figure.node.part: figure.node.unit for figure in figures}
    expected = {
        "benefits.children_until": "years",
        "benefits.late_retirement.5": "rate",
        "benefits.tranches.main.spouse_fraction.female": "rate",
        "mortality.by_pension.10000.male.scaling": "rate",
        "mortality.by_pension.10000.male.age_rating": "years",
        "demographics.proportion_married.male.90": "rate",
        "demographics.retire_at.female": "whole",
        "demographics.deferred_retirement.55": "rate",
    }
    assert {key: units[key] for key in expected} == expected

    tables = setting_tables(describe(assumptions, {})["settings"], lambda measure, part: part)
    assert ("earned", "from 6 April 1997 to 5 April 2009") in tables["Benefits"]["Tranche Main"]
    assert tables["Demographics"]["Married at"] == [("", "the date of the extract")]
    assert "By pension, from 10,000, male" in tables["Mortality"]
