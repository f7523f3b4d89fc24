"""The linked views of a model or a run: live in a notebook, or as an offline page."""
