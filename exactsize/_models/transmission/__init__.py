"""What one infective does, which is all that a solver sees."""
