"""Estimating work, choosing an arithmetic, and running it."""
