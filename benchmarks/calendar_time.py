"""Epidemics in calendar time."""

from benchmarks.measure import Alone

FLOAT = "arithmetic='float'"
# The plague at Eyam, from Raggett (1982): the time in months, the susceptibles and the infectives.
EYAM = [(0, 254, 7), (0.5, 235, 14), (1, 201, 22), (1.5, 153, 29), (2, 121, 20), (2.5, 110, 8), (3, 97, 8), (4, 83, 0)]
STEP = "es.sir(susceptibles=n, infectives=m, rate='0.019', period='exponential(mean=1/3.204)')"
SIRS = "es.sirs(susceptibles=29, rate='3/29', immunity='exponential(mean=10)')"

ROWS = [
    Alone("peak, float, n = 1,000 (target: 5 s)", f"es.peak(es.sir(susceptibles=1000, r0=2), {FLOAT})"),
    Alone(
        "mean end time, float, n = 5,000 (target: 5 s)",
        f"es.end_time(es.sir(susceptibles=5000, r0=2), {FLOAT}).mean()",
    ),
    Alone(
        "Eyam's seven steps, float (target: 2 s)",
        f"[es.at_time({STEP}, end - start, {FLOAT})[n - s, i] for (start, n, m), (end, s, i) in steps]",
        setup=f"from itertools import pairwise; steps = list(pairwise({EYAM}))",
    ),
    Alone("median end time, float, n = 200", f"es.end_time(es.sir(susceptibles=200, r0=2), {FLOAT}).median()"),
    Alone(
        "peak, float, SEIR, n = 100",
        f"es.peak(es.sir(susceptibles=100, r0=2, latent='exponential(mean=1/2)'), {FLOAT})",
    ),
    Alone("SIRS, 30 digits, n = 29, up to 60 infections", f"es.final_size({SIRS}, up_to=60, digits=30)"),
]
