"""A law, and what can be read from it."""
