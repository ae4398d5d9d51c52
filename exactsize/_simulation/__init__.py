"""Simulators, built from each model's mechanism. They share no formula with the solvers, and so check them."""
