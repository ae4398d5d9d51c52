"""A plain second implementation. It follows each person through their stages, and solves dense linear systems."""

from fractions import Fraction

import mpmath
from flint import arb, arb_mat, fmpq, fmpq_mat

import exactsize as es
from exactsize._arithmetic.precision import precision


def stages(law):
    """The rate of each."""
    if law is None or isinstance(law, es.Constant):
        return []
    shape = int(getattr(law, "shape", 1))
    return [shape / Fraction(law.mean)] * shape


def fraction(x):
    return Fraction(int(x.p), int(x.q))


class People:
    """A state is a sorted tuple with each person's place in the list of ``kinds``."""

    def __init__(self, model):
        self.model, wanes = model, hasattr(model, "immunity")
        parts = {"E": getattr(model, "latent", None), "I": model.period, "R": model.immunity if wanes else None}
        steps = [(kind, rate) for kind, law in parts.items() for rate in stages(law)]
        self.kinds, self.speeds = zip(("S", 0), *steps, *[("R", 0)] * (not wanes), strict=True)
        self.states = [(0,) * model.susceptibles + (self.kinds.index("I"),) * model.infectives]
        self.moves = []
        for i, state in enumerate(self.states):
            for person, place in enumerate(state if self.is_running(state) else ()):
                rate = self.speeds[place] if place else Fraction(model.rate) * self.count(state, "I")
                after = tuple(sorted((*state[:person], (place + 1) % len(self.kinds), *state[person + 1 :])))
                if rate:
                    self.states += [after] * (after not in self.states)
                    self.moves.append((i, self.states.index(after), fmpq(rate.numerator, rate.denominator), not place))

    def count(self, state, kinds):
        return sum(self.kinds[place] in kinds for place in state)

    def is_running(self, state):
        return self.count(state, "EI") > 0

    def generator(self, stop=lambda state: False, discount=1):
        matrix = fmpq_mat(len(self.states), len(self.states))
        for i, j, rate, infects in self.moves:
            if not stop(self.states[i]):
                matrix[i, j] += rate * (discount if infects else 1)
                matrix[i, i] -= rate
        return matrix

    def solve(self, matrix, right):
        """``-matrix x = right`` where the chain moves, and ``x = right`` where it does not."""
        system = -matrix
        for i in range(len(self.states)):
            system[i, i] = system[i, i] or 1
        return system.solve(fmpq_mat([[x] for x in right])).entries()

    def moments(self, pay):
        """The mean and variance of the integral of ``pay``."""
        rewards = [pay(state) * self.is_running(state) for state in self.states]
        first = self.solve(self.generator(), rewards)
        second = self.solve(self.generator(), [2 * a * b for a, b in zip(rewards, first, strict=True)])
        return fraction(first[0]), fraction(second[0] - first[0] ** 2)

    def end_time(self):
        return self.moments(lambda state: 1)

    def severity(self):
        return self.moments(lambda state: self.count(state, "I"))

    def peak_at_least(self, k):
        def is_high(state):
            return self.count(state, "I") >= k

        return fraction(self.solve(self.generator(is_high), [int(is_high(state)) for state in self.states])[0])

    def infection_pgf(self, z):
        matrix = self.generator(discount=fmpq(z.numerator, z.denominator))
        return fraction(self.solve(matrix, [int(not self.is_running(state)) for state in self.states])[0])

    def at(self, t, clock=None):
        """The law of the states, by a matrix exponential."""
        matrix = self.generator()
        for i, state in enumerate(self.states if clock else ()):
            for j in range(len(self.states)):
                matrix[i, j] /= self.count(state, clock) or 1
        with precision(400):
            chances = (arb_mat(matrix) * (arb(t.numerator) / t.denominator)).exp().tolist()[0]
            parts = (chance.mid().man_exp() for chance in chances)
            return {s: int(m) * Fraction(2) ** int(e) for s, (m, e) in zip(self.states, parts, strict=True)}

    def at_time(self, t):
        law = {}
        for state, chance in self.at(t).items():
            outcome = self.model.susceptibles - self.count(state, "S"), self.count(state, "I")
            law[outcome] = law.get(outcome, 0) + chance
        return law

    def running_at(self, t, clock=None):
        return sum(chance for state, chance in self.at(t, clock).items() if self.is_running(state))


def exact(x):
    return Fraction(*map(int, mpmath.libmp.to_rational(x._mpf_))) if hasattr(x, "_mpf_") else Fraction(x)


def is_close(value, truth, digits):
    return abs(exact(value) - truth) * 10**digits <= abs(truth)
