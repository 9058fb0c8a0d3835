"""A benefit rule either reaches a projection along paths, or is refused by name."""

from dataclasses import dataclass, field, fields, replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from fundline.models.liabilities.benefits import (
    Benefits,
    DeathBeforeRetirement,
    LeavingBenefit,
    LumpSum,
    Section,
    Tranche,
)
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.rule_fields import AlongPaths, InAmounts, NotProjected, set_by
from fundline.models.projection.outlined_scheme import OutlinedScheme
from fundline.models.projection.unprojected_rules import UnprojectedRules
from fundline.models.projection.workforce import Workforce

AT = date(2021, 12, 31)
LEVEL = Tranche("main", Indexation(), Indexation())


@dataclass(frozen=True)
class MadeUpSection(Section):
    says_nothing: float = 0.0
    not_projected: NotProjected[float] = 0.0
    in_amounts: InAmounts[float] = 0.0
    along_paths: AlongPaths[float] = 0.0
    other_name: NotProjected[bool] = field(default=False, metadata=set_by("bonus.paid"))


@dataclass(frozen=True)
class MadeUpIndexation(Indexation):
    catches_up: bool = False


@dataclass(frozen=True)
class MadeUpDeath(DeathBeforeRetirement):
    refund: bool = False


def outlined(section):
    member = {"status": "deferred", "sex": "F", "date_of_birth": date(1960, 6, 30), "pension_main": 1000.0}
    membership = Membership(pl.DataFrame([member | {"section": section.name}]), Benefits((section,)), AT)
    table = LifeTable(60, np.full(30, 0.05))
    return OutlinedScheme(
        DemographicProjection(membership, Demography((table, table))), Workforce(), start=0.0, years=3
    )


@pytest.mark.parametrize(
    ("rules", "keys"),
    [
        ({"says_nothing": 0.1}, ["benefits.says_nothing"]),
        ({"not_projected": 0.1}, ["benefits.not_projected"]),
        ({"other_name": True}, ["benefits.bonus.paid"]),
        ({"says_nothing": 0.1, "not_projected": 0.1}, ["benefits.says_nothing", "benefits.not_projected"]),
        ({"name": "staff", "not_projected": 0.1}, ["benefits.sections.staff.not_projected"]),
        ({"death": MadeUpDeath(refund=True)}, ["benefits.death_before_retirement.refund"]),
        (
            {"tranches": (replace(LEVEL, increase=MadeUpIndexation(catches_up=True)),)},
            ["benefits.tranches.main.increase.catches_up"],
        ),
    ],
)
def test_a_rule_that_does_not_reach_the_paths_is_refused_by_its_key(rules, keys):
    with pytest.raises(UnprojectedRules, match=keys[0]) as refused:
        outlined(replace(MadeUpSection((65, 65), (LEVEL,)), **rules))
    assert refused.value.keys == keys


def test_a_rule_is_accepted_if_it_reaches_the_paths_or_is_left_at_its_default():
    tranche = replace(LEVEL, increase=MadeUpIndexation())
    section = MadeUpSection((65, 65), (tranche,), death=MadeUpDeath(), in_amounts=0.1, along_paths=0.1)
    assert outlined(section).members.sections[0].section is section


@pytest.mark.parametrize(
    "part", [Section, Tranche, LumpSum, LeavingBenefit, DeathBeforeRetirement, Indexation, IncreaseDate]
)
def test_every_field_of_the_description_says_how_it_reaches_a_projection(part):
    declarations = [wrapper[float].__metadata__ for wrapper in (InAmounts, AlongPaths, NotProjected)]
    assert [rule.name for rule in fields(part) if getattr(rule.type, "__metadata__", None) not in declarations] == []
