"""Estimating a road's parameters from its travel times. docs/fitting.md gives the method."""
