"""A made-up benefit rule, from its key in scheme.toml to the studies. No step can leave it out quietly."""

from dataclasses import dataclass, replace
from typing import get_args

import pytest

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.rule_fields import NotProjected
from fundline.pipelines.settings import benefits
from fundline.pipelines.settings.benefit_tables import BenefitTable
from fundline.pipelines.settings.benefit_values import Rate
from fundline.pipelines.settings.benefits import IllHealthSettings, SectionSettings
from fundline.pipelines.settings.toml_model import OneOrTable, Points
from support.schemes import PENSIONS
from support.workspaces import fundline


@dataclass(frozen=True)
class SectionWithBonus(Section):
    bonus: NotProjected[Scale | None] = None


class SettingsWithBonus(SectionSettings):
    bonus: OneOrTable[Rate, Points[Rate]] | None = None


@pytest.mark.parametrize(
    ("written", "described"),
    [({}, None), ({"bonus": "8%"}, Scale.level(0.08)), ({"bonus": {"5": 0.1, "1": 0.0}}, Scale((1, 5), (0.0, 0.1)))],
)
def test_a_key_reaches_the_field_of_its_name_with_no_other_edit(monkeypatch, written, described):
    monkeypatch.setattr(benefits, "Section", SectionWithBonus)
    assert SettingsWithBonus.model_validate(PENSIONS | written).section(None).bonus == described
    assert SettingsWithBonus.unit("bonus") == "rate"


def test_a_key_with_no_field_fails_even_for_a_scheme_that_does_not_set_it():
    with pytest.raises(TypeError, match="bonus of SettingsWithBonus sets no field of Section"):
        SettingsWithBonus.model_validate(PENSIONS).section(None)


def test_a_key_with_no_field_fails_in_a_table_within_a_section():
    class IllHealthWithMinimum(IllHealthSettings):
        minimum: Rate = 0.0

    class Settings(SectionSettings):
        ill_health: IllHealthWithMinimum

    with pytest.raises(TypeError, match=r"ill_health\.minimum"):
        Settings.model_validate(PENSIONS | {"ill_health": {"prospective_service": 0.5}}).section(None)


def test_a_number_with_no_unit_fails():
    class Settings(SectionSettings):
        vesting_years: int | None = None

    with pytest.raises(TypeError, match="vesting_years of Settings needs a Unit"):
        Settings.unit("vesting_years")


def test_every_key_that_holds_a_number_has_a_unit():
    def holds_a_number(annotation):
        return annotation in (int, float) or any(map(holds_a_number, get_args(annotation)))

    for table in BenefitTable.__subclasses__():
        for key, declared in table.model_fields.items():
            if holds_a_number(declared.annotation):
                assert table.unit(key)


def test_a_study_refuses_a_rule_that_it_cannot_follow_and_the_monthly_run_does_not(firm, monkeypatch):
    section = SectionSettings.section
    monkeypatch.setattr(benefits, "Section", SectionWithBonus)
    monkeypatch.setattr(SectionSettings, "section", lambda *given: replace(section(*given), bonus=Scale.level(0.08)))
    assert fundline("run", "--month", "2021-12", "--no-reports", "-w", firm.root).status == 0
    for study in (
        ["funding", "--paths", 8, "--years", 2],
        ["backtest", "--from", "2021-12", "--allocation", "equities=1"],
    ):
        result = fundline("study", *study, "--scheme", "one", "--no-reports", "-w", firm.root)
        assert result.status == 1
        assert "benefits.bonus" in result.err and "scheme.toml" in result.err and "Traceback" not in result.err
