"""Numbers that remember their working.

Such a number is a `Term`, in the sense of a term in a formula. Arithmetic on terms produces the value, the formula and
the inputs together, so the explanation of a result cannot drift from the code that computed it. If `assets` and
`liability` are terms, `assets / liability` is a term with the quotient as its value, "assets / liability" as its
formula, and the assets and the liability as its inputs.

Each input is a `Node`: either a figure (a published number) or a source (such as a cell in one of the user's files).
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from fundline.models.arrays import Number
from fundline.models.lineage.nodes import Node

# How tightly a formula holds together, from loosest to tightest. It decides where brackets are needed.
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
    """A number, with the formula that gave it and the figures and sources that the formula names."""

    value: float
    formula: str
    inputs: Mapping[str, Node] = field(default_factory=dict, repr=False)  # by their names in the formula
    binding: int = _ATOM  # how tightly the formula's outermost operation holds together

    @classmethod
    def of(cls, number: "Term | float") -> "Term":
        """The number as a term. A plain number becomes a constant with no inputs."""
        if isinstance(number, Term):
            return number
        return cls(float(number), f"{number:g}")

    @classmethod
    def naming(cls, name: str, node: Node, value: float) -> "Term":
        """A term that stands for one figure or source, and appears in formulas as `name`."""
        return cls(value, name, {name: node})

    @property
    def node(self) -> Node:
        """The figure or source that the term stands for. The term must be a single name, not a longer formula."""
        return self.inputs[self.formula]

    def named(self, name: str) -> "Term":
        """This single-name term under another name, such as `opening_assets` for last month's `assets`."""
        return Term(self.value, name, {name: self.node})

    def __neg__(self) -> "Term":
        formula = _bracketed(self, _PRODUCT)
        # Subtracting from 0.0 keeps the negative of nil from being -0.0.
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


def _bracketed(term: Term, binding_needed: int) -> str:
    """The term's formula, in brackets if it holds together less tightly than is needed."""
    return term.formula if term.binding >= binding_needed else f"({term.formula})"


def _combine(first: Term | float, symbol: str, second: Term | float) -> Term:
    """The term for `first symbol second`, where the symbol is one of + - * / ^."""
    left = first if isinstance(first, Term) else Term.of(first)
    right = second if isinstance(second, Term) else Term.of(second)
    function, binding = _OPERATORS[symbol]
    inputs = {**left.inputs, **right.inputs}
    if len(inputs) < len(left.inputs) + len(right.inputs):
        _check_shared_names(left, right)
    # Formulas read from the left, so a - b - c needs no brackets and a - (b - c) does. A power of a power always does.
    left_text = _bracketed(left, _ATOM if symbol == "^" else binding)
    right_text = _bracketed(right, binding + 1)
    return Term(function(left.value, right.value), f"{left_text} {symbol} {right_text}", inputs, binding)


def _check_shared_names(left: Term, right: Term) -> None:
    """Raises an error unless each name that is in both formulas stands for the same input in both."""
    for name in left.inputs.keys() & right.inputs.keys():
        if left.inputs[name].id != right.inputs[name].id:
            raise ValueError(f"two different inputs to one formula are both named {name}")


def call(name: str, function: Callable[[Number], Number], argument: Number) -> Number:
    """Returns function(argument). If the argument is a term, so is the result, and its formula reads `name(argument)`.

    `name` is only the text that the formula shows for the function.
    """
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
    """The term for max(first, second) or min(first, second). It rests on the inputs of both."""
    formula = f"{name}({first.formula}, {second.formula})"
    inputs_of_both = (first + second).inputs
    return Term(choose(first.value, second.value), formula, inputs_of_both)


def total(numbers: Iterable[Number]) -> Number:
    """The sum of the numbers. Python's own `sum` would start a term's formula with "0 +"."""
    listed = list(numbers)
    return reduce(operator.add, listed) if listed else 0.0
