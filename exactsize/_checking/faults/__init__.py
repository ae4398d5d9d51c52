"""The diagnosis: the usual faults of simulators, and which of them a rejected sample fits."""
