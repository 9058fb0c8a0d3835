"""A steadily growing lump-sum fund under Stevenson's three funding methods."""

import runpy

import numpy as np
import pytest
from pytest import approx

from support.workspaces import REPOSITORY


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(REPOSITORY / "docs/stevenson.py"))


def test_with_no_gap_between_interest_and_salary_growth_the_index_tends_to_one(script):
    indices = script["accrued_benefits_index"](script["funds"]()["Plain"], 0.0, 0.02, 400)
    assert [(each[0], each[-1]) for each in indices.values()] == [(0, approx(1))] * 3


def test_with_a_gap_the_fund_tends_to_the_entrants_contributions_with_interest(script):
    indices = script["accrued_benefits_index"](script["funds"]()["Plain"], 0.02, 0.03, 600)
    service = np.arange(36)
    saved, members = (1.02**service - 1) / (1 - 1 / 1.02), 1.03**-service
    limit = 35 / saved[-1] * (members @ saved) / (members @ service)
    assert indices["entry_age"][-1] == approx(limit) == indices["aggregate"][-1]


def test_the_manual_shows_what_the_script_prints(script):
    assert script["table"]() in (REPOSITORY / "docs/funding-study.md").read_text("utf-8")
