"""Runs on a network that each say who was infected."""
