"""What users call to optimize, and the results that they get. Start reading at `minimize.py`."""
