"""A community with very many households."""
