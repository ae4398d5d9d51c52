"""Readers of the files that users keep."""
