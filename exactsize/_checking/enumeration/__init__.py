"""A simulator's exact law, from every branch of its draws."""
