"""The float kernel for several groups or types, which holds the mass in boxes of outcomes."""
