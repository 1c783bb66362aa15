"""Equilibria, look-ahead and mechanisms: pure functions from a state to a plan."""
