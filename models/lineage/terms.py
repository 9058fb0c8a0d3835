"""Numbers that remember their working.

Arithmetic on terms yields the value, the formula and the inputs together, so the explanation of a
figure cannot drift from the code that computed it.
"""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from fundline.models.arrays import Number
from fundline.models.lineage.nodes import Node

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OPERATORS: dict[str, tuple[Callable[[float, float], float], int]] = {
    "+": (operator.add, _SUM),
    "-": (operator.sub, _SUM),
    "*": (operator.mul, _PRODUCT),
    "/": (operator.truediv, _PRODUCT),
    "^": (operator.pow, _POWER),
}


@dataclass(eq=False, slots=True)
class Term:
    value: float
    formula: str
    inputs: Mapping[str, Node] = field(default_factory=dict, repr=False)
    binding: int = _ATOM

    @classmethod
    def of(cls, number: "Term | float") -> "Term":
        return number if isinstance(number, Term) else cls(float(number), f"{number:g}")

    @classmethod
    def naming(cls, name: str, node: Node, value: float) -> "Term":
        return cls(value, name, {name: node})

    @property
    def node(self) -> Node:
        """The node that a bare name stands for."""
        return self.inputs[self.formula]

    def named(self, name: str) -> "Term":
        return Term.naming(name, self.node, self.value)

    def __neg__(self) -> "Term":
        formula = self.formula if self.binding > _SUM else f"({self.formula})"
        return Term(0.0 - self.value, f"-{formula}", self.inputs, _SUM)

    def __add__(self, other: "Term | float") -> "Term":
        return _combine(self, "+", other)

    def __radd__(self, other: float) -> "Term":
        return _combine(other, "+", self)

    def __sub__(self, other: "Term | float") -> "Term":
        return _combine(self, "-", other)

    def __rsub__(self, other: float) -> "Term":
        return _combine(other, "-", self)

    def __mul__(self, other: "Term | float") -> "Term":
        return _combine(self, "*", other)

    def __rmul__(self, other: float) -> "Term":
        return _combine(other, "*", self)

    def __truediv__(self, other: "Term | float") -> "Term":
        return _combine(self, "/", other)

    def __rtruediv__(self, other: float) -> "Term":
        return _combine(other, "/", self)

    def __pow__(self, other: "Term | float") -> "Term":
        return _combine(self, "^", other)


def _combine(first: Term | float, symbol: str, second: Term | float) -> Term:
    left, right = Term.of(first), Term.of(second)
    function, binding = _OPERATORS[symbol]
    for name in left.inputs.keys() & right.inputs.keys():
        if left.inputs[name].id != right.inputs[name].id:
            raise ValueError(f"two different inputs to one formula are both named {name}")
    left_text = left.formula if left.binding >= binding + (symbol == "^") else f"({left.formula})"
    right_text = right.formula if right.binding > binding else f"({right.formula})"
    inputs = {**left.inputs, **right.inputs}
    return Term(function(left.value, right.value), f"{left_text} {symbol} {right_text}", inputs, binding)


def filled_in(formula: str, values: Mapping[str, float]) -> str:
    """With each of those names replaced by its value, to ten digits and at least the penny."""
    pieces = [formula]  # text and values by turns
    for name in sorted(values, key=len, reverse=True):
        value, replaced = values[name], list[str]()
        digits = f"{value:.2f}" if abs(value) >= 1e8 else f"{value:.10g}"
        for at, piece in enumerate(pieces):
            parts = (
                [piece] if at % 2 or name not in piece else re.split(rf"(?<![\w[]){re.escape(name)}(?![\w[(])", piece)
            )
            replaced += [each for part in parts for each in (part, f"({digits})" if value < 0 else digits)][:-1]
        pieces = replaced
    return "".join(pieces)


def call(name: str, function: Callable[[Number], Number], argument: Number) -> Number:
    """Apply a function, which a formula shows by its name."""
    if isinstance(argument, Term):
        return Term(float(function(argument.value)), f"{name}({argument.formula})", argument.inputs)
    return function(argument)


def exp(argument: Number) -> Number:
    return call("exp", np.exp, argument)


def greater(first: Term | float, second: Term | float) -> Term:
    return _chosen("max", max, Term.of(first), Term.of(second))


def lesser(first: Term | float, second: Term | float) -> Term:
    return _chosen("min", min, Term.of(first), Term.of(second))


def _chosen(name: str, choose: Callable[[float, float], float], first: Term, second: Term) -> Term:
    formula = f"{name}({first.formula}, {second.formula})"
    return Term(choose(first.value, second.value), formula, (first + second).inputs)


def total(numbers: Iterable[Number]) -> Number:
    """Like `sum`, without a leading zero in the formula."""
    listed = list(numbers)
    return reduce(operator.add, listed) if listed else 0.0
