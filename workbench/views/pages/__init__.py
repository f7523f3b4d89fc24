"""Exported pages: single HTML files that work with no network."""
