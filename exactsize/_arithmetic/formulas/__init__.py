"""Formulas: the edge with SymPy, the ring in which they are computed, and their printing."""
