"""Models of a function, fitted to its values at scattered points."""
