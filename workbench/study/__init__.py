"""Run a method on a problem, and keep the record. Start reading at `run.py` and `loop.py`."""
