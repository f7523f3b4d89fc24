"""Running a method on a user's function: variables, the record of evaluations, and the result."""
