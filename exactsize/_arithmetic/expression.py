"""Parameters that are not rational: closed forms such as ``1 - exp(-1/10)``, and formulas in symbols.

These small trees let a model be described and solved numerically without loading SymPy.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from exactsize._arithmetic.convert import fraction_text

ZERO, ONE = Fraction(0), Fraction(1)
NAME = r"[^\W\d]\w*"  # any other name of a symbol is written in backquotes
NOT_NUMBERS = {"nan", "inf", "infinity", "none", "null", "true", "false"}

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 3}
_ATOM = 4


@dataclass(frozen=True)
class Expression:
    """An operator or function, applied to numbers of which at least one is not rational."""

    operator: str
    operands: tuple[Number, ...] = ()

    @cached_property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset().union(*map(symbols_of, self.operands))

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.operands if isinstance(part, Expression)), default=0)

    def __add__(self, other: Number | int) -> Number:
        return _sum(self, _lift(other))

    def __radd__(self, other: Number | int) -> Number:
        return _sum(_lift(other), self)

    def __sub__(self, other: Number | int) -> Number:
        return _difference(self, _lift(other))

    def __rsub__(self, other: Number | int) -> Number:
        return _difference(_lift(other), self)

    def __neg__(self) -> Number:
        return _difference(ZERO, self)

    def __mul__(self, other: Number | int) -> Number:
        return _product(self, _lift(other))

    def __rmul__(self, other: Number | int) -> Number:
        return _product(_lift(other), self)

    def __truediv__(self, other: Number | int) -> Number:
        return _quotient(self, _lift(other))

    def __rtruediv__(self, other: Number | int) -> Number:
        return _quotient(_lift(other), self)

    def __str__(self) -> str:
        if self.operator not in _BINDING:
            return f"{self.operator}({', '.join(map(number_text, self.operands))})"
        left, right = self.operands
        binding = _BINDING[self.operator]
        if self.operator == "-" and left == 0:
            return "-" + _bracketed(right, 2)
        gap = " " if binding == 1 else ""
        return f"{_bracketed(left, binding + (binding == 3))}{gap}{self.operator}{gap}{_bracketed(right, binding + 1)}"

    def __repr__(self) -> str:
        return repr(str(self))


@dataclass(frozen=True, repr=False)
class Symbol(Expression):
    """A name. ``original`` is the user's own SymPy symbol, so that results come back in it."""

    original: Any = field(default=None, compare=False)
    is_quoted: bool = field(default=False, compare=False)  # backquotes say that it is a symbol, whatever it looks like

    @property
    def symbols(self) -> frozenset[Symbol]:  # not cached, since a pickle cannot hold a set that holds its owner
        return frozenset([self])

    def __str__(self) -> str:
        is_plain = re.fullmatch(NAME, self.operator) and self.operator.lower() not in NOT_NUMBERS
        return self.operator if is_plain and not self.is_quoted else f"`{self.operator}`"


@dataclass(frozen=True)
class Computed(Expression):
    """A number with no short formula. ``evaluate`` gives its value in a field, and it holds no symbols."""

    evaluate: Callable[[Any], Any] = field(kw_only=True)


Number: TypeAlias = Fraction | Expression


def symbols_of(number: Number) -> frozenset[Symbol]:
    return number.symbols if isinstance(number, Expression) else frozenset()


def number_text(number: Number) -> str:
    """Text that the parser reads back as the same number."""
    return str(number) if isinstance(number, Expression) else fraction_text(number)


def _bracketed(number: Number, least_binding: int) -> str:
    if isinstance(number, Expression):
        binding = _BINDING.get(number.operator, _ATOM)
    else:
        binding = 1 if number < 0 else 2 if number.denominator != 1 else _ATOM
    return number_text(number) if binding >= least_binding else f"({number_text(number)})"


def _lift(number: Number | int) -> Number:
    return Fraction(number) if isinstance(number, int) else number


def _sum(left: Number, right: Number) -> Number:
    if left == 0 or right == 0:
        return right if left == 0 else left
    return Expression("+", (left, right))


def _difference(left: Number, right: Number) -> Number:
    if right == 0:
        return left
    if left == right:
        return ZERO
    if isinstance(right, Expression) and right.operator == "-" and right.operands[0] == left:
        return right.operands[1]
    return Expression("-", (left, right))


def _product(left: Number, right: Number) -> Number:
    if left == 0 or right == 0:
        return ZERO
    if left == 1 or right == 1:
        return right if left == 1 else left
    return Expression("*", (left, right))


def _quotient(left: Number, right: Number) -> Number:
    if left == 0 or right == 1:
        return left
    return ONE if left == right else Expression("/", (left, right))


def exp(number: Number) -> Number:
    return ONE if number == 0 else Expression("exp", (number,))
