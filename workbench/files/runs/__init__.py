"""A table as runs of an experiment: which columns are set, and how each run has ended."""
