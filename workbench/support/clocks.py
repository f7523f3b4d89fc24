"""The clock for work that takes only milliseconds."""

import sys
import time


def fine_time() -> float:
    """Return the thread's processor seconds, or the wall's on Windows, where those tick by 16 ms."""
    return time.perf_counter() if sys.platform == "win32" else time.thread_time()
