"""FLINT's precision is process-wide, so every ball computation borrows it here."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb, ctx

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)  # the thread that held it does not exist in the child


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Hold FLINT's precision at ``bits``, and put it back afterwards."""
    with _lock:
        before = ctx.prec
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec = before


def bits_for(digits: int) -> int:
    """A number of bits with ``2**-bits < 10**-digits``."""
    return digits * 3322 // 1000 + 1


def magnitude(ball: arb) -> float:
    """Roughly log2 of the largest absolute value in a ball, at any exponent."""
    if not ball.is_finite():
        return math.inf
    if ball.is_zero():
        return -math.inf
    mantissa, exponent = ball.abs_upper().man_exp()
    return math.log2(int(mantissa)) + max(-(2**900), min(2**900, int(exponent)))


def log2_binomial(n: int, k: int) -> float:
    """Roughly log2 of C(n, k), to choose precisions by."""
    return (math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)) / math.log(2)
