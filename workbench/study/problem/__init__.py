"""What is asked of a function. It is parsed once, into the `ProblemStatement` that all else gets."""
