"""The trust-region search, on the variables that are fine enough to move."""
