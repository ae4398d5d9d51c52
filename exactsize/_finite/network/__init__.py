"""Contact networks: three methods, each written once for every arithmetic, and the choice among them."""
