"""Cash flows that were projected elsewhere, worked by hand. A year's payments fall evenly, in mid-month."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.economy.index import Index
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.liabilities.values import Liabilities
from support.core import basis, monthly, months_later, yearly

MID_MONTHS = (np.arange(12) + 0.5) / 12


def supplied(index=None):
    """1,200 in the first year and 2,400 in the second, when a year's service adds 120. Any index includes 3% a year."""
    table = pl.DataFrame({"year": [1, 2], "payments": [1200.0, 2400], "accrual": [0.0, 120], "payroll": [6000.0, None]})
    table = table.with_columns(status=pl.lit("active"), index=pl.lit(index, pl.String))
    return SuppliedFlows(table, {"rpi": Index.growing(0.03)})


def test_fixed_payments_are_discounted_from_the_middle_of_each_month():
    result = Liabilities(supplied(), basis(0.05, inflation=0.1, expense_loading=0.02))
    assert yearly(result.past_service) == approx([1200, 2400])
    assert result.past_service.value == approx(1.02 * (100 + 200 / 1.05) * (1.05**-MID_MONTHS).sum())


def test_linked_payments_have_the_basis_inflation_in_place_of_their_own():
    flows = Liabilities(supplied("rpi"), basis(inflation=0.05)).past_service
    assert monthly(flows)[:12] == approx(100 * (1.05 / 1.03) ** MID_MONTHS)


def test_later_service_earns_the_same_accrual_a_year_later_and_on_higher_pay():
    flows = Liabilities(supplied("rpi"), basis(inflation=0.03, salary_growth=0.1)).with_service(1.5)
    assert yearly(flows) == approx([1200, 2400 + 120, 0.5 * 120 * 1.1])


def test_a_later_valuation_drops_the_payments_made_and_adds_the_service_worked():
    assert Liabilities(supplied(), basis(), months_later(3)).past_service.value == approx(900 + 2400 + 30)


def test_the_payroll_and_the_benefits_in_payment_are_the_first_years():
    assert Liabilities(supplied(), basis()).salary_value(2) == approx(12_000)
    assert supplied().in_payment() == approx(1200)


def test_they_cannot_be_valued_as_if_actives_left():
    with pytest.raises(ValueError, match="what actives would get on leaving"):
        Liabilities(supplied(), basis()).if_actives_leave.with_service(0)


def test_a_settlement_takes_its_share_of_the_payments_of_its_own_status():
    assert yearly(Liabilities(supplied().after_settlements({"active": 0.75}), basis()).past_service) == approx(
        [900, 1800]
    )
    assert yearly(Liabilities(supplied().after_settlements({"deferred": 0}), basis()).past_service) == approx(
        [1200, 2400]
    )
