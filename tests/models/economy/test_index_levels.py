import pytest
from pytest import approx

from fundline.models.economy.index_levels import extrapolated_level, index_return, indexed_return, interpolated_level
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term


def named(name, value):
    return Term.naming(name, Source(name), value)


@pytest.mark.parametrize(("months", "level"), [(0, 1000), (1, 1100), (2, 1210), (3, 1331)])
def test_a_quarterly_index_grows_by_the_same_factor_in_each_month(months, level):
    assert interpolated_level(1000, 1331, months) == approx(level)


@pytest.mark.parametrize(("months", "level"), [(0, 146.41), (3, 161.051), (12, 214.358881)])
def test_an_index_that_grew_by_a_tenth_each_quarter_goes_on_doing_so(months, level):
    assert extrapolated_level(latest=146.41, year_earlier=100, months=months) == approx(level)


def test_a_falling_index_goes_on_falling():
    assert extrapolated_level(latest=81, year_earlier=100, months=6) == approx(72.9)


def test_a_total_return_index_gives_its_rise_as_the_return():
    assert index_return(opening=250, closing=240) == approx(-0.04)


def test_a_real_return_is_compounded_with_inflation():
    assert indexed_return(0.02, opening_prices=200, closing_prices=210) == approx(0.071)


def test_the_formulas_that_figures_ids_rest_on_keep_their_text_and_the_order_of_their_inputs():
    a, b, c = named("a", 100), named("b", 103), named("c", 104)
    terms = [interpolated_level(a, b, 1), extrapolated_level(a, b, 3), index_return(a, b), indexed_return(a, b, c)]
    assert [(term.formula, "".join(term.inputs)) for term in terms] == [
        ("a * (b / a) ^ 0.333333", "ab"),
        ("a * (a / b) ^ 0.25", "ab"),
        ("b / a - 1", "ba"),
        ("(1 + a) * (c / b) - 1", "acb"),
    ]
