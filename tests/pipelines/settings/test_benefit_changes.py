"""Dated changes of benefits, and inherited assumptions, as the settings are merged."""

from datetime import date

import pytest

from fundline.checks.findings import Refusal
from fundline.models.liabilities.benefits import EarlierAccrual
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.later_benefits import for_earlier_extract
from fundline.pipelines.workspace.input_file import InputFile

MARCH, JUNE, LATER = date(2024, 3, 31), date(2024, 6, 15), date(2030, 1, 31)
MORTALITY = '[mortality]\nmale = { table = "m.csv" }\nfemale = { table = "f.csv" }\n'
FLAT = "{ revaluation = { fixed = 0.0 }, increase = { fixed = 0.0 } }"
ONE = """\
[benefits]
retirement_age = 65
accrual = "1/60"
tranches.x = { revaluation = { fixed = 0.0 }, increase = { index = "rpi", floor = 0.0, cap = 0.05 } }
"""
SECTIONS = f"""\
[benefits]
retirement_age = 65
accrual = "1/60"
tranches.x = {FLAT}
[benefits.sections.staff]
[benefits.sections.bosses]
accrual = "1/30"
tranches.x.increase = {{ fixed = 0.05 }}
tranches.x.cash_multiple = 3
"""
LUMP_SUM = "[benefits]\nretirement_age = 65\nlump_sum = { multiple = 0.15, resignation = {} }\n"
MIXED = SECTIONS + "[benefits.sections.cash]\nlump_sum = { multiple = 0.15, resignation = {} }\n"
DATED = "[from.2024-03-31.benefits]\n"
CLOSED = DATED + "accrual = 0\nsalary_link = false\n"


@pytest.fixture
def settings(tmp_path):
    def at(toml, day=LATER, firm=None):
        (tmp_path / "scheme.toml").write_text(f'name = "Invented"\n{MORTALITY}{toml}')
        firm_file = InputFile("fundline.toml", firm.encode()) if firm else None
        return SchemeFolder(tmp_path / "scheme.toml", Intake(), firm=firm_file).assumptions_at(day)

    return at


def test_each_rate_of_accrual_keeps_its_period_and_its_tranche(settings):
    toml = f'{ONE}{DATED}accrual = "1/80"\naccruing_tranche = "y"\ntranches.y = {FLAT}\n'
    toml += "[from.2024-06-15.benefits]\naccrual = 0\nsalary_link = false\n"
    toml += "[from.2025-01-01.benefits]\nguarantee_years = 5\n"
    (before,) = settings(toml, date(2024, 2, 29)).benefits.sections
    assert (before.accrual, before.earlier_accrual, before.actives_left) == (1 / 60, (), None)
    (after,) = settings(toml).benefits.sections
    assert after.earlier_accrual == (EarlierAccrual(MARCH, 1 / 60, "x"), EarlierAccrual(JUNE, 1 / 80, "y"))
    assert (after.accrual, after.actives_left, after.guarantee_years) == (0, JUNE, 5)


def test_an_increase_and_a_table_by_age_are_replaced_whole(settings):
    toml = f"{ONE}commutation_factor = {{ 55 = 20, 65 = 16 }}\n[demographics]\nproportion_commuted = 0.2\n"
    toml += f'{DATED}tranches.x.increase = {{ index = "cpi" }}\ncommutation_factor = {{ 60 = 18 }}\n'
    assumptions = settings(toml)
    (section,) = assumptions.benefits.sections
    (tranche,), ((earlier,),) = section.tranches, [each.earlier_increases for each in section.tranches]
    assert (tranche.increase.index, tranche.increase.cap) == ("cpi", None)
    assert (earlier.until, earlier.rule.index, earlier.rule.cap) == (MARCH, "rpi", 0.05)
    assert section.commutation_factor.values == (18,)
    assert assumptions.scheme_settings.indices == ["cpi", "rpi"]


def test_a_change_is_for_one_section_or_for_all_even_those_with_their_own_rule(settings):
    staff, bosses = settings(f"{SECTIONS}{DATED}sections.staff.accrual = 0\n").benefits.sections
    assert (staff.accrual, bosses.accrual, bosses.earlier_accrual) == (0, 1 / 30, ())

    assumptions = settings(f"{SECTIONS}{CLOSED}tranches.x.increase = {{ fixed = 0.01 }}\n")
    staff, bosses = assumptions.benefits.sections
    assert [each.earlier_accrual[0].accrual for each in (staff, bosses)] == [1 / 60, 1 / 30]
    assert [(each.accrual, each.actives_left) for each in (staff, bosses)] == [(0, MARCH)] * 2
    assert (bosses.tranches[0].increase.margin, bosses.tranches[0].cash_multiple) == (0.01, 3)
    cited = assumptions.benefit_rules.inputs
    assert cited["benefits.sections.bosses.accrual"].citation.location == "from.2024-03-31.benefits.accrual"
    assert cited["from.2024-03-31.benefits"].inputs["benefits.sections.bosses.accrual"].value == "1/30"


def test_a_closed_scheme_may_keep_the_rules_that_went_with_accrual(settings):
    rules = 'ill_health.prospective_service = 0.5\nvesting_years = 2\nbefore_vesting = "nothing"\n'
    assert settings(ONE + rules + CLOSED).benefits.sections[0].ill_health_service == 0.5


def test_an_extract_keeps_the_description_of_its_amounts_from_its_own_date(settings):
    toml = f'{ONE}{DATED}deferred_pensions = "at_leaving"\nguarantee_years = 5\n'
    later = settings(toml).benefits
    (section,) = for_earlier_extract(settings(toml, date(2023, 12, 31)).benefits, later).sections
    assert later.sections[0].pensions_at_leaving
    assert (section.pensions_at_leaving, section.guarantee_years) == (False, 5)


@pytest.mark.parametrize(
    ("toml", "said"),
    [
        (ONE + "salary_link = false\n", "benefits.salary_link is false, which needs the date"),
        (SECTIONS + "salary_link = false\n", "benefits.sections.bosses.salary_link is false"),
        (ONE + DATED + "salary_link = false\n", "Set accrual = 0"),
        (ONE + CLOSED + "[from.2025-01-01.benefits]\naccrual = 0.01\n", "from.2025-01-01.benefits has accrual"),
        (ONE + CLOSED + "[from.2025-01-01.benefits]\nsalary_link = true\n", "restores the link to salary"),
        (ONE + DATED + "tranches.x.career_average = { fixed = 0.02 }\n", "Add a tranche"),
        (ONE + DATED + "accrual = 0\ntranches.x.gmp = true\n", "changes whether tranche x is GMP"),
        (ONE + DATED + "final_average.years = 3\n", "changes final_average.years"),
        (ONE + DATED + 'increase_date = "1 May"\nreference_month = 9\n', "moves the day"),
        (ONE + DATED + "sections.a.accrual = 0\n", "the undated benefits have none"),
        (ONE + DATED + "acrual = 0\n", "from.2024-03-31.benefits.acrual is not a known key"),
        (LUMP_SUM + DATED + "lump_sum.multiple = 0.1\n", "changes a multiple of lump_sum"),
        (MIXED + DATED + "accrual = 0\n", "cannot apply to a lump sum"),
        (SECTIONS + DATED + "sections.staff.lump_sum = { multiple = 0.1, resignation = {} }\n", "changes between"),
    ],
)
def test_changes_that_would_give_a_wrong_number_are_refused(settings, toml, said):
    with pytest.raises(Refusal) as refusal:
        settings(toml)
    assert said in refusal.value.findings[0].message()
    if "from." in toml:
        assert settings(toml, date(2024, 2, 29)).benefits.sections


def test_the_firm_cannot_change_benefits(settings):
    with pytest.raises(Refusal, match="cannot be set for the whole firm"):
        settings(ONE, firm=CLOSED)


def test_an_index_that_earlier_increases_followed_still_needs_its_assumption(settings):
    toml = ONE.replace("rpi", "cpi") + DATED + "tranches.x.increase = { fixed = 0.0 }\n"
    toml = toml.replace("revaluation = { fixed = 0.0 }", 'revaluation = { index = "rpi" }')
    toml += DATED.replace("2024", "2025") + "tranches.x.revaluation = { fixed = 0.0 }\n"
    assert settings(toml).scheme_settings.indices == ["cpi", "rpi"]
    with pytest.raises(Refusal, match="needs cpi_gap"):
        settings(toml + '[from.2026-01-01.bases.gilts]\nmethod = "bond_yields"\n')


FIRM = """\
[demographics]
proportion_married = { 60 = 0.8, 90 = 0.4 }
proportion_commuted = 0.2
retire_at = 62
deferred_retirement = { 55 = 0.1, 60 = 0.2 }
[mortality.by_pension.10000]
male = { table = "rich_m.csv" }
female = { table = "rich_f.csv" }
"""


def test_the_firms_tables_by_age_and_by_pension_merge_sensibly(settings):
    own = "[demographics]\nproportion_married = { male = 0.8, female = 0.7 }\n"
    own += "[mortality.by_pension.10000]\nmale.scaling = 0.9\n"
    own += '[bases.gilts]\nmethod = "bond_yields"\ndemographics.deferred_retirement = { 58 = 0.5 }\n'
    scheme = settings(ONE + own, firm=FIRM).scheme_settings
    assert scheme.demographics.proportion_married.female == 0.7
    assert scheme.demographics.deferred_retirement == {"55": 0.1, "60": 0.2}
    assert scheme.bases["gilts"].demographics.deferred_retirement == {"58": 0.5}
    band = scheme.mortality.by_pension["10000"]
    assert (band.male.table, band.male.scaling) == ("rich_m.csv", 0.9)


def test_a_scheme_inherits_only_what_its_benefits_can_use_at_the_time(settings):
    lump_sum = settings(LUMP_SUM, firm=FIRM).scheme_settings
    assert not lump_sum.demographics.model_fields_set & {"retire_at", "deferred_retirement", "proportion_commuted"}
    assert lump_sum.mortality.by_pension is None

    toml = SECTIONS + DATED + "tranches.x.commutation_factor = 15\n"
    assert settings(toml, date(2024, 2, 29), FIRM).scheme_settings.demographics.proportion_commuted is None
    assert settings(toml, firm=FIRM).scheme_settings.demographics.proportion_commuted == 0.2


def test_the_statutory_orders_are_for_schemes_in_sterling(tmp_path):
    benefits = ONE.replace("revaluation = { fixed = 0.0 }", 'revaluation = { index = "statutory", cap = 0.05 }')
    (tmp_path / "scheme.toml").write_text(f'name = "Invented"\ncurrency = "EUR"\n{MORTALITY}{benefits}')
    with pytest.raises(Refusal, match="the currency is EUR"):
        SchemeFolder(tmp_path / "scheme.toml", Intake()).assumptions_at(LATER)
