"""Epidemics in calendar time. Periods made of exponential stages turn an epidemic into a Markov chain."""
