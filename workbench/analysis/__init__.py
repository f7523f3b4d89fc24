"""Designs of experiments, and what a model says when its inputs vary at random."""
