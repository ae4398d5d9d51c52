"""The usual faults of simulators, each fitted to a sample."""
