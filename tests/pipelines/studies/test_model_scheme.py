"""The studies' model scheme is the one whose figures the tests of `models` check."""

import pytest

from fundline.models.projection.model_scheme import ENTRANTS, ModelScheme
from fundline.pipelines.studies.model_scheme import model_scheme
from support.published_tables import PA90_MEN, published_table


@pytest.mark.parametrize("tests", ENTRANTS)
def test_it_has_its_own_entrants_and_pa90_rated_down_two_years(tests):
    expected = ModelScheme(published_table(PA90_MEN).rated(-2), ENTRANTS[tests])
    assert model_scheme(tests).pension == pytest.approx(expected.pension, rel=1e-12)
    assert model_scheme(tests).actives.tolist() == expected.actives.tolist()
