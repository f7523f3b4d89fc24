"""Our methods inside other libraries."""
