"""What the user described: validation, escape probabilities, offspring laws."""
