"""Maximising a function, and its profiles. Nothing here knows of epidemics."""
