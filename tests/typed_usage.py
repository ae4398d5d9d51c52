"""Calls as users write them. mypy checks this file, and fails on an ignore that is not needed."""

from fractions import Fraction

import numpy as np

import exactsize as es

es.strategies.sir_models()
model = es.sir(susceptibles=(6, 8), infectives=[1, 0], rate=[["1/5", 0.1], [Fraction(1, 3), 1]], period=es.Gamma(2, 1))
es.reed_frost(susceptibles=np.array([3, 4]), infectives="1,0", p=np.eye(2) / 2)
verdict: es.Verdict = es.verify(es.simulate(model, seed=1), model)
es.final_size(model).given(at_least=2).total().quantile([0.025, 0.975])

es.finalsize(model)  # type: ignore[attr-defined]
es.sir(susceptibles=4, beta=1)  # type: ignore[call-arg]
es.sir(susceptibles=None, rate=1)  # type: ignore[arg-type]
