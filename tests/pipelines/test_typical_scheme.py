"""The README's 0.06%: an invented scheme is run as a user would run it, and compared with following every payment.

The scheme's curves slope, so the same workspace shows that rates are taken from the right cells of a workbook.
"""

import math
import shutil
from datetime import timedelta
from functools import cache

import openpyxl
import polars as pl
import pytest
from pytest import approx

from fundline.pipelines import api
from fundline.pipelines.demo.market import write_curve_workbook
from support import typical_scheme
from support.typical_scheme import NOMINAL_SPOTS, REAL_SPOTS, TERMS, VALUATION_DATE
from support.workspaces import Firm, nodes

STATED_AGREEMENT = 0.0006
MEMBERS = typical_scheme.invent_members(count=500, seed=1)
ASSETS = 6e7
MONTH = f"{VALUATION_DATE:%Y-%m}"
ON_PAR_YIELDS = '[bases.par_yields]\nmethod = "bond_yields"\nreal_salary_growth = 0.01\n'
SPOTS = {"nominal": NOMINAL_SPOTS, "real": REAL_SPOTS}


@pytest.fixture(scope="module")
def typical(tmp_path_factory):
    """A workspace with the scheme, run for the month of its extract. Tests only read it."""
    firm = Firm(tmp_path_factory.mktemp("typical"))
    firm.market.mkdir()
    firm.extract.parent.mkdir(parents=True)
    (firm.root / "fundline.toml").write_text('name = "Invented Firm"\ninvented = true\n')
    firm.settings.write_text(typical_scheme.SETTINGS + ON_PAR_YIELDS)
    pl.DataFrame(MEMBERS, infer_schema_length=None).write_csv(firm.extract)
    firm.statements((VALUATION_DATE, "fixed_gilts", ASSETS))
    for curve, spots in SPOTS.items():
        in_per_cent = [100 * spot for spot in spots]
        write_curve_workbook(firm.market / f"{curve}.xlsx", curve, TERMS, {VALUATION_DATE: in_per_cent})
    result = firm.run(MONTH)
    assert result.status == 0, result.err
    return firm


@cache
def followed_by_status(basis):
    """Return the liability of each status, by following every payment."""
    liabilities = dict.fromkeys(typical_scheme.GROUPS, 0.0)
    for member in MEMBERS:
        liabilities[member["status"]] += typical_scheme.value_by_following_payments(member, basis)
    return liabilities


@pytest.mark.parametrize("basis", typical_scheme.BASES)
def test_each_status_and_the_total_agree_with_following_every_payment(typical, basis):
    figure = typical.month(MONTH)
    followed = followed_by_status(basis)
    published = {status: figure("liability", basis, status) for status in followed}
    assert published == approx(followed, rel=STATED_AGREEMENT)
    assert figure("liability", basis) == approx(sum(followed.values()), rel=STATED_AGREEMENT)


def test_pensioners_in_their_early_nineties_are_overvalued_as_the_manual_says(typical):
    members = []
    for number in range(50):
        born = VALUATION_DATE - timedelta(round((90 + number / 10) * typical_scheme.DAYS_IN_A_YEAR))
        person = {"member_id": str(number), "status": "pensioner", "sex": "MF"[number % 2], "date_of_birth": born}
        members.append(person | {"pension_old": 3000.0, "pension_new": 3000.0})
    liability = api.Valuation(api.Scheme(typical.settings), pl.DataFrame(members), VALUATION_DATE).on("flat").liability
    followed = sum(typical_scheme.value_by_following_payments(member, "flat") for member in members)
    assert round(liability / followed - 1, 3) == 0.002


def test_the_funding_study_opens_at_the_liability_from_following_every_payment(typical, tmp_path):
    firm = Firm(shutil.copytree(typical.root, tmp_path / "copy"))
    found = firm("study", "funding", "--basis", "curves", "--paths", 100, "--years", 3, "--json", "--no-reports").json
    funding_level = ASSETS / sum(followed_by_status("curves").values())
    assert found["funding_level"]["held"]["p50"][str(VALUATION_DATE)] == approx(funding_level, rel=STATED_AGREEMENT)
    assert found["revaluation_error"] < 0.002


@pytest.mark.parametrize(("curve", "par_yield"), [("nominal", "gilt_yield"), ("real", "real_yield")])
def test_spot_rates_and_par_yields_come_from_the_workbooks(typical, curve, par_yield):
    figure = typical.month(MONTH)
    spots = dict(zip(TERMS, SPOTS[curve], strict=True))
    assert figure("spot_rate", None, f"{curve} 20") == approx(spots[20])
    coupon_discounts = [math.exp(-term * spots[term]) for term in TERMS if term <= 15]
    assert figure(par_yield) == approx(2 * (1 - coupon_discounts[-1]) / sum(coupon_discounts))


def test_a_funding_level_traces_to_the_cells_of_the_workbook(typical):
    funding_level = typical.month(MONTH)("funding_level", "curves", field="id")
    tree = typical("trace", funding_level, "--json").json
    label = f"GBP nominal curve at {VALUATION_DATE}"
    curve = next(node for node in nodes(tree) if node.get("label") == label and "cells" in node)
    sheet = openpyxl.load_workbook(typical.root / curve["file"])[curve["location"].split("!")[0]]
    traced = {cell["term"]: sheet[cell["cell"]].value / 100 for cell in curve["cells"]}
    assert traced == approx(dict(zip(TERMS, NOMINAL_SPOTS, strict=True)))
