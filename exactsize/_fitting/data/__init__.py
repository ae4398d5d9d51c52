"""Observed outbreaks, and the layouts in which they are tabulated."""
