"""The likelihood of each sort of data, behind the one interface that a search needs."""
