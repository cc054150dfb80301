"""Solves a Model through its dual, where that has fewer unknowns."""
