"""Networks, costs, beliefs and the slot step: pure NumPy and SciPy, no I/O."""
