"""Simulated worlds and the drivers who live in them."""
