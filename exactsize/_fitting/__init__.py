"""Fitting outbreak data by the exact likelihood."""
