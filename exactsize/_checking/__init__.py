"""Checking simulators against exact laws: by test, by diagnosis and by enumeration."""
