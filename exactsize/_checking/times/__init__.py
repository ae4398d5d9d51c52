"""Runs that each give a time, tested against a continuous law."""
