"""The default method: descents on a local model, from starts that a global model chooses."""
