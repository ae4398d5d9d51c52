"""Large-population limits, and their distance from the exact law."""
