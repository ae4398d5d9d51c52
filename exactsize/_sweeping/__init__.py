"""Many models through one function."""
