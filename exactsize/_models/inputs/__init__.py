"""Reading the keywords of the constructors."""
