"""Use cases of the running service: recommend, report, close a slot, keep time."""
