"""Ball's triangular system, with a file for each arithmetic."""
