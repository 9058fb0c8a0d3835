"""From [mortality] and [demographics] to a `Demography`. Every table here is invented, with one level rate."""

import re
from datetime import date

import numpy as np
import pytest

from fundline.checks.findings import Refusal
from fundline.models.lineage.nodes import nodes_beneath
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers.mortality_tables import soa_table
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder
from support.workspaces import fundline

LEVEL = "revaluation = { fixed = 0.0 }, increase = { fixed = 0.0 }"
PENSIONS = f"benefits.retirement_age = 65\nbenefits.tranches.main = {{ {LEVEL} }}\n"
BARBER = f"benefits.tranches.barber = {{ retirement_age = 60, {LEVEL} }}\n"
SECTIONS = "benefits.sections.Staff = {}\nbenefits.sections.works = {}\n"
LUMP_SUM = "benefits = { retirement_age = 65, lump_sum = { multiple = 0.15, resignation = {} } }\n"
MEMBERS = """\
mortality.male = { table = "men.csv", age_rating = -1, scaling = 0.9, improvements = 0.01, base_year = 2010 }
mortality.female = { table = "women.csv" }
"""
BASIS = 'bases.b.method = "stated"\nbases.b.discount = 0.05\nbases.b.inflation = 0.03\nbases.b.salary_growth = 0.03\n'
RATES = {"men": 0.02, "women": 0.01, "other": 0.03}


def write_table(path, rate, last_age=110):
    path.write_text("age,qx\n" + "".join(f"{age},{rate}\n" for age in range(18, last_age + 1)))


@pytest.fixture
def built(tmp_path):
    def build(settings, firm="", basis=None, benefits=PENSIONS, at=date.min):
        scheme = tmp_path / "schemes/one"
        scheme.mkdir(parents=True, exist_ok=True)
        for name, rate in RATES.items():
            write_table(scheme / f"{name}.csv", rate)
        write_table(scheme / "employees.csv", 0.004, last_age=80)
        write_table(tmp_path / "other.csv", 0.05)
        (scheme / "service.csv").write_text("age,retirement\n60,0.1\n")
        (scheme / "scheme.toml").write_text(f'name = "Invented"\n{benefits}{MEMBERS}{BASIS}{settings}\n')
        (tmp_path / "fundline.toml").write_text(f'name = "Firm"\n{firm}\n')
        folder = SchemeFolder(scheme / "scheme.toml", Intake())
        tables = DemographicTables(folder)
        tables.demographic_basis(folder.assumptions)
        return tables.demographic_basis(folder.assumptions_at(at), basis)

    return build


def described(tables):
    """The rate, rating, scaling and whether there are improvements: for women, and for men."""
    return [(table.qx[0], table.age_rating, table.scaling, table.improvements is not None) for table in tables]


WOMEN, MEN = (0.01, 0, 1, False), (0.02, -1, 0.9, True)


def test_a_further_table_changes_or_replaces_the_members_own(built):
    lives = built(
        'mortality.ill_health.male.age_rating = 5\nmortality.dependants.male.table = "other.csv"\n'
        "mortality.spouses.female.scaling = 0.8\n"
        "mortality.by_pension = { 20000.male.scaling = 0.7, 5000.female.age_rating = -2 }"
    ).demography
    assert described(lives.mortality) == [WOMEN, MEN]
    assert described(lives.ill_health_mortality) == [WOMEN, (0.02, 5, 0.9, True)]
    assert described(lives.dependants_mortality) == [WOMEN, (0.03, 0, 1, False)]
    assert described(lives.spouses_mortality) == [(0.01, 0, 0.8, False), (0.03, 0, 1, False)]
    assert [(least, described(tables)) for least, tables in lives.mortality_by_pension] == [
        (5000, [(0.01, -2, 1, False), MEN]),
        (20000, [WOMEN, (0.02, -1, 0.7, True)]),
    ]
    assert lives.ill_health_mortality[0] is lives.mortality[0]
    assert lives.unretired_mortality is None


def test_a_sections_further_tables_rest_on_its_own(built):
    lives = built(
        "mortality.ill_health.male.age_rating = 5\nmortality.dependants.female.scaling = 0.8\n"
        "mortality.by_pension.5000.male.scaling = 0.7\ndemographics.retire_at = 65\n"
        '[mortality.sections.STAFF]\nmale.table = "other.csv"\nill_health.male.scaling = 2\ndependants = false\n'
        "before_retirement = false",
        benefits=PENSIONS + SECTIONS,
    ).demography
    staff = lives.for_section("staff")
    assert described(staff.mortality) == [WOMEN, (0.03, 0, 1, False)]
    assert described(staff.ill_health_mortality) == [WOMEN, (0.03, 5, 2, False)]
    assert described(staff.mortality_by_pension[0][1]) == [WOMEN, (0.03, 0, 0.7, False)]
    assert (staff.dependants_mortality, staff.before_retirement, staff.retire_at) == (None, False, (65, 65))
    assert lives.for_section("works") is lives
    assert lives.before_retirement


def test_a_basis_or_a_dated_change_reaches_the_tables_that_do_not_set_that_key(built):
    further = (
        'mortality.ill_health.male.age_rating = 5\nmortality.dependants.male.table = "other.csv"\n'
        "mortality.spouses.male.scaling = 0.5\n"
    )
    on_basis = built(further + "bases.b.mortality.male.scaling = 1.0", basis="b")
    by_date = built(further + "from.2024-03-31.mortality.male.scaling = 1.0", at=date(2024, 3, 31))
    for lives in (on_basis.demography, by_date.demography):
        assert described(lives.ill_health_mortality)[1] == (0.02, 5, 1, True)
        assert described(lives.dependants_mortality)[1] == (0.03, 0, 1, False)
        assert described(lives.spouses_mortality)[1] == (0.02, -1, 0.5, True)


def test_tables_by_age_and_bands_replace_inherited_ones_whole(built):
    lives = built(
        "benefits.early_retirement_reduction = 0.04\nmortality.by_pension.5000.male.scaling = 0.7\n"
        "demographics = { proportion_married = { 60 = 0.8, 90 = 0.2 }, deferred_retirement = { 55 = 0.1 } }\n"
        "bases.b.mortality.by_pension.9000.male.scaling = 0.6\n"
        "bases.b.demographics.proportion_married = { male = { 70 = 0.9, 80 = 0.7 }, female = '60%' }\n"
        "bases.b.demographics.deferred_retirement = { 60 = 0.3 }\nbases.b.demographics.married_at = 'death'",
        basis="b",
    ).demography
    assert [least for least, _ in lives.mortality_by_pension] == [9000]
    assert (lives.deferred_retirement, lives.married_at) == ({60: 0.3}, "death")
    assert lives.married(np.array([1, 1, 0]), np.array([75, 95, 75])) == pytest.approx([0.8, 0.7, 0.6])


def test_a_basis_or_a_section_can_adjust_one_band(built):
    lives = built(
        "mortality.by_pension = { 5000.male.scaling = 0.8, 9000.male.table = 'other.csv' }\n"
        "bases.b.mortality.by_pension.9000.male.scaling = 0.6\n"
        "mortality.sections.staff.by_pension.9000.male.age_rating = 2\nmortality.sections.works.by_pension = false",
        basis="b",
        benefits=PENSIONS + SECTIONS,
    ).demography

    def mens_bands(demography):
        return [described(tables)[1] for _, tables in demography.mortality_by_pension]

    assert mens_bands(lives) == [(0.02, -1, 0.8, True), (0.03, 0, 0.6, False)]
    assert mens_bands(lives.for_section("staff")) == [(0.02, -1, 0.8, True), (0.03, 2, 0.6, False)]
    assert mens_bands(lives.for_section("works")) == []


def test_a_path_is_relative_to_the_file_that_names_it_and_is_cited(built):
    basis = built("mortality.dependants.male.scaling = 0.5", firm='mortality.dependants.male.table = "other.csv"')
    assert described(basis.demography.dependants_mortality)[1] == (0.05, 0, 0.5, False)
    cited = {node.label: node.citation.file for node in nodes_beneath([basis.source]) if node.citation}
    assert cited["mortality.dependants.male.table"].endswith("fundline.toml")
    assert cited["mortality.dependants.male.scaling"].endswith("scheme.toml")
    assert "schemes" not in cited["mortality table other.csv"]


def test_a_table_of_employees_serves_only_before_retirement(built):
    lives = built('mortality.before_retirement.female.table = "employees.csv"').demography
    rates = lives.death_rates_before_retirement(np.array([0]), np.array([79]), 2024.0, 3)
    assert rates[0] == pytest.approx([0.004, 0.004, 0.01])
    with pytest.raises(Refusal, match="stops at age 80") as refusal:
        built('mortality.ill_health.female.table = "employees.csv"')
    assert "mortality.before_retirement" in refusal.value.findings[0].remedy


def test_so_does_a_published_one_and_it_can_be_printed(built, tmp_path):
    lives = built('mortality.before_retirement.male.table = "soa:3532"').demography
    assert lives.unretired_mortality[1].ages[-1] == 80
    (tmp_path / "table.xml").write_bytes(soa_table("soa:3532").data)
    assert fundline("read", tmp_path / "table.xml").out.splitlines()[-1].startswith("80,")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("demographics.proportion_married = 80", "demographics.proportion_married is outside 0 to 1"),
        ("demographics.proportion_married = { 60 = 80 }", "demographics.proportion_married.60 is outside 0 to 1"),
        ("demographics.proportion_married = { male = 0.8 }", "demographics.proportion_married.female is missing"),
        ("demographics.proportion_married = { men = 0.8 }", "proportion_married.men is not a known key"),
        ("demographics.proportion_married = { male = 0.8, 60 = 0.7 }", "has both ages and sexes"),
        ("demographics.proportion_married = { '60-70' = 0.7 }", "married.60-70 should be a whole number"),
        ("demographics.proportion_married = { female = 1, male.old = 1 }", "married.male.old should be a whole"),
        ("demographics.retire_at = 'nra'", 'demographics.retire_at should be "due", "normal", or a whole age'),
        ("demographics.deferred_retirement = { 45 = 0.1 }", "has age 45, and its ages must be from 50"),
        ("demographics.deferred_retirement = 0.1", "should be a table, or false"),
        ("mortality.by_pension.large.male.scaling = 0.9", "by_pension.large should be the band's least"),
        ("mortality.spouses.female.improvements = 0.01", "mortality.spouses.female needs improvements and base_year"),
        ("mortality.ill_health.male.table = 'soa:0'", "mortality.ill_health.male.table is not in pymort"),
        ("mortality.sections.staff.male.scaling = 1", "mortality.sections.staff is not a section"),
        (
            SECTIONS + "bases.b.mortality.sections.staf.male.scaling = 1",
            "bases.b.mortality.sections.staf is not a section",
        ),
        (
            SECTIONS + "mortality.sections = { staff.male.scaling = 1.1, works.male.table = 'other.csv' }\n"
            "bases.b.mortality.male.scaling = 1",
            "bases.b.mortality.male.scaling would be ignored",
        ),
        (
            SECTIONS + "benefits.death_before_retirement.salary_multiple = 2\n"
            "mortality.sections.works.before_retirement = false",
            "death_before_retirement would be ignored",
        ),
        (BARBER + "demographics.retire_at = 'normal'", "starts tranche barber late, but the benefits give it no late"),
        ("demographics.retire_at = { male = 65, female = 63 }", "no early_retirement_reduction"),
        ("bases.b.demographics.deferred_retirement = { 55 = 0.1 }", "no deferred_retirement_reduction"),
        ("benefits.deferred_retirement_reduction = 0.04", "benefits.deferred_retirement_reduction would be ignored"),
        (
            "benefits.early_retirement_reduction = 0.03\nbenefits.deferred_retirement_reduction = 0.04\n"
            "demographics.deferred_retirement = { 55 = 0.1 }",
            "benefits.early_retirement_reduction would be ignored",
        ),
    ],
)
def test_a_mistake_gets_one_message_that_names_its_key(built, settings, message):
    with pytest.raises(Refusal, match=re.escape(message)) as refusal:
        built(settings, basis="b")
    assert len(refusal.value.findings) == 1


@pytest.mark.parametrize(
    ("settings", "retire_at"),
    [
        (BARBER + "benefits.late_retirement = 0\ndemographics.retire_at = 'normal'", "normal"),
        (BARBER + "demographics.retire_at = 'due'", None),
        ("benefits.tranches.gmp = { gmp = true, increase.fixed = 0.0 }\ndemographics.retire_at = 65", (65, 65)),
        ("benefits.early_retirement_reduction = 0.04\nbases.b.demographics.retire_at = 62", (62, 62)),
        (
            "benefits.deferred_retirement_reduction = 0.04\nfrom.2030-01-31.demographics.deferred_retirement.55 = 1",
            None,
        ),
        (
            f"benefits.tranches.late = {{ retirement_age = 67, early_retirement_reduction = 0.05, {LEVEL} }}\n"
            "demographics.retire_at = 65",
            (65, 65),
        ),
        (
            "benefits.early_retirement_reduction = 0.04\ndemographics.retire_at = 62\nbenefits.sections.staff = {}\n"
            "benefits.sections.works.retirement_age = 62",
            (62, 62),
        ),
    ],
)
def test_retirements_that_have_their_rules_are_accepted(built, settings, retire_at):
    assert built(settings, basis="b").demography.retire_at == retire_at


def test_the_firms_keys_that_cannot_apply_are_left_out(built):
    firm = "mortality.sections.staff.male.table = 'absent.csv'\ndemographics.deferred_retirement = { 65 = 0.5 }\n"
    lives = built("", firm=firm).demography
    assert (lives.by_section, lives.deferred_retirement) == ({}, {})
    lives = built("", firm="demographics = { retire_at = 60, deferred_retirement.55 = 0.5 }", benefits=LUMP_SUM)
    assert (lives.demography.retire_at, lives.demography.deferred_retirement) == (None, {})
    with pytest.raises(Refusal, match="the scheme pays no pensions"):
        built("demographics.retire_at = 60", benefits=LUMP_SUM)
