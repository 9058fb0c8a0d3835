"""Duration, maturity and risk by term, worked by hand."""

import numpy as np
import pytest
from pytest import approx

from fundline.models.liabilities import risk
from fundline.models.liabilities.flows import Flows
from support.core import lives, pensions, valued
from support.members import aged


def flows(values_by_term):
    """Payments of 100 each, with those present values."""
    terms, values = np.array(list(values_by_term.items()), dtype=float).T
    return Flows(terms, np.full(len(terms), 100.0), values, {})


def test_duration_weights_each_term_by_its_value():
    assert risk.duration(flows({10: 75, 30: 25})) == approx(15)


@pytest.mark.parametrize(
    ("values_by_term", "years"),
    [
        ({10: 75, 30: 25}, 5),
        ({30: 50, 2: 50}, 20),  # the duration is 14 when the first payment is made, and then rises to 28
        ({2: 50, 8: 50}, 0),
    ],
)
def test_a_scheme_matures_when_its_duration_first_falls_to_ten_years(values_by_term, years):
    assert risk.years_to_maturity(flows(values_by_term)) == approx(years)


def test_each_band_of_terms_has_the_change_in_its_own_payments():
    sixty_payments = valued(pensions(), aged(50, pension_main=1.0), lives(last_age=109))
    bands = {f"{start}-{end}": (start, end) for start, end in ((0, 5), (5, 10), (10, 20), (20, 30), (30, 40), (40, 50))}
    expected = {
        name: sum(1.01**-year - 1 for year in range(start, end))
        for name, (start, end) in (bands | {"50+": (50, 60)}).items()
    }
    assert risk.change_by_term(sixty_payments, discount=0.01) == approx(expected)
