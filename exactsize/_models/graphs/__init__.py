"""The graph of a network model, from whatever form users have it in."""
