"""Random variables: periods, probabilities and counts."""
