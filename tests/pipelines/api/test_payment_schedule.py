"""Whatever the scheme's rules, its dated payments and the basis's rates give its liability."""

import polars as pl
import pytest

from fundline.pipelines import api
from support.uk_cases.comparison import market_to, write
from support.uk_cases.extract import members_of
from support.uk_cases.rules import random_rules, scheme_with

HARD_TO_TIME = ["pre_retirement_discount", "payment", "commutation", "vesting", "gmp_paid_early", "life_cover"]


@pytest.mark.parametrize("seed", range(8))
def test_under_the_uks_rules_in_combination(tmp_path, seed):
    scheme = scheme_with([*random_rules(seed), *HARD_TO_TIME, *["ppf"] * (seed == 7)], seed)
    extract = pl.DataFrame(members_of(scheme, seed), infer_schema_length=None)
    valuation = api.Valuation(api.Scheme(write(tmp_path, scheme)), extract, scheme.at, market=market_to(scheme.at))
    result = valuation.on(**scheme.basis)
    schedule = result._valuation.payment_schedule()

    after, before = (1 + scheme.basis[rate] for rate in ("discount", "pre_retirement_discount"))
    months, payments = schedule.payments
    starts, values = schedule.values_on_starting
    by_hand = payments @ after ** (-months / 12) + values @ (before ** (-starts / 12) - after ** (-starts / 12))
    assert by_hand == pytest.approx(result.liability, abs=0.25)
    assert schedule.value == pytest.approx(result.liability, abs=0.25)
    assert schedule.pre_retirement_adjustment < -0.01 * result.liability
