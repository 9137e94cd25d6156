"""The trials of faults.py. Each returns a tally, in which the names in `FAILURES` must be 0."""
