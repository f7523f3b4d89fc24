"""What may be evaluated: the unit cube with its steps, categories and cheap constraints."""
