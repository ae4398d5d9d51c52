"""Float kernels that let infectives act one at a time, and so never subtract."""
