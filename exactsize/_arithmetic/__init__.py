"""Parsing numbers, converting between libraries, choosing and raising precision."""
