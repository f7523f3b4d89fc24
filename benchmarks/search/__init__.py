"""How many targets the default method reaches, case by case beside a stored baseline."""

from benchmarks.search.comparison import main

__all__ = ["main"]
