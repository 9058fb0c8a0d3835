from datetime import date

import pytest

from fundline.models.lineage.nodes import Citation, Source, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term

record = Recorder("one", date(2021, 12, 31), "GBP")


def term(name, value, file="a.csv"):
    return Term.naming(name, Source(name, str(value), Citation(file, file, "row 2")), value)


def test_a_formula_has_the_brackets_it_needs():
    a, b, c = term("a", 8), term("b", 4), term("c", 2)
    result = (a - (b - c)) / (b * c) + (a / b) ** 2 * c
    assert (result.value, result.formula) == (8.75, "(a - (b - c)) / (b * c) + (a / b) ^ 2 * c")
    assert list(result.inputs) == ["a", "b", "c"]


def test_two_inputs_cannot_share_a_name():
    with pytest.raises(ValueError, match="both named a"):
        term("a", 1) + term("a", 2)


def test_an_id_follows_the_observation_and_not_its_file():
    first, moved, revised = (record("assets", term("a", *each)).node.id for each in [(1,), (1, "b.csv"), (2,)])
    assert first == moved != revised


def test_what_rests_on_an_estimate_is_one():
    assets = record("assets", term("a", 1), estimate=True)
    assert record("surplus", assets - 1).node.estimate
    assert not record("surplus", term("a", 1) - 1).node.estimate


def test_a_figure_is_finite():
    with pytest.raises(ArithmeticError):
        record("assets", term("a", float("nan")))


def test_nodes_that_are_known_already_are_left_out():
    a, b = term("a", 8), term("b", 4)
    assets = record("assets", a)
    surplus = record("surplus", assets - b)
    assert nodes_beneath([surplus.node]) == [surplus.node, assets.node, b.node, a.node]
    assert nodes_beneath([surplus.node], apart_from=nodes_beneath([assets.node])) == [surplus.node, b.node]
