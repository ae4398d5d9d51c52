"""Kummer's function ``1F1(a; c; z)``, for ``c > a > 0``. At ``z = -s`` it is ``E exp(-s P)``, with P beta(a, c - a).

With a large c, Arb's own choice of method can take hours. It is used only where it is safe, and two methods with a
known amount of work serve elsewhere. See docs/proofs.md.
"""

from flint import acb, arb, ctx

SMALL_SHAPES = 100  # up to this c, Arb's choice is quick
_FAR = 16  # and so it is where s is this many times c, since the asymptotic series then falls fast
_TOLERATED_LOSS = 40  # bits; whoever needs them raises the precision
_SHORT_SERIES, _LONGEST_SERIES = 2**12, 2**20  # values of s, for a series of about 2s terms
_TERMS_PER_STEP = 16  # a step of the recurrence, in Python, costs about so many terms of the series
_MOST_STEPS_PER_BIT = 256


def hyp1f1(a: arb, c: arb, z: arb) -> arb:
    s = -z
    if not s > 0:
        return acb(z).hypgeom([a], [c]).real
    if c <= SMALL_SHAPES or s > _FAR * c:
        value = acb(z).hypgeom_1f1(a, c).real  # the real function would fall back on a slow integration
        attainable = min(ctx.prec, *(ball.rel_accuracy_bits() for ball in (a, c, z)))
        if value.rel_accuracy_bits() >= attainable - _TOLERATED_LOSS:
            return value
    steps = None if s < _SHORT_SERIES else _steps(a, c, s)
    if steps and s > _TERMS_PER_STEP * steps:
        return _by_recurrence(a, c, s, steps)
    if s < _LONGEST_SERIES:
        return _transformed(a, c, s)
    return _by_recurrence(a, c, s, steps) if steps else arb(0).union(arb(1))


def _transformed(a: arb, c: arb, s: arb) -> arb:
    """Kummer's transformation (DLMF 13.2.39) has positive terms, which fall off as a Poisson law's do."""
    terms = 2 * int(float(s)) + ctx.prec + 8  # past 2s, each is under half the one before
    return (-s).exp() * acb(s).hypgeom([c - a], [c], n=terms).real


def _by_recurrence(a: arb, c: arb, s: arb, last: int) -> arb:
    """It is ``P(N = 0)`` for N Poisson with mean ``s P``. Find the ratios of N's probabilities, which sum to 1.

    This is Miller's backward recurrence (DLMF 3.6). Its length follows the range of N, however large s and c are.
    """
    mean, total = arb(0).union((a + last) / (c + last)), arb(1)
    for k in reversed(range(last)):
        mean = (a + k) / (c + k + s * (1 - mean))  # of P, given that N = k
        total = 1 + total * s * mean / (k + 1)
    return (1 + arb(0, _tail(a, c, s, last).abs_upper())) / total


def _steps(a: arb, c: arb, s: arb) -> int | None:
    """Enough to leave a negligible tail; None if that is too many at this precision."""
    last = 32
    while last <= _MOST_STEPS_PER_BIT * ctx.prec:
        if _tail(a, c, s, last) < arb((1, -ctx.prec)):
            return last
        last *= 2
    return None


def _tail(a: arb, c: arb, s: arb, last: int) -> arb:
    """A bound on ``P(N >= last)``: Markov's inequality for the best of a few factorial moments."""

    def log_rising(x: arb, j: int) -> arb:
        return (x + j).lgamma() - x.lgamma()

    orders = (last >> i for i in range(1, last.bit_length()))
    logs = (j * s.log() + log_rising(a, j) - log_rising(c, j) - log_rising(arb(last - j + 1), j) for j in orders)
    return min(log.upper() for log in logs).exp()
