"""How the outputs become one number to improve: a value, a sum of squares, or a hypervolume."""
