"""The final size of a community with finitely many households."""
