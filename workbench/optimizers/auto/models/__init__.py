"""The models of the outputs: a global one of the whole domain, and local ones for a descent."""
