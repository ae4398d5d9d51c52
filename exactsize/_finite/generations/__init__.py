"""The Markov chain of generations."""
