"""Compiled loops: arrays in, arrays out.

Shapes use the same letters throughout: n centres, q queries, d coordinates, m monomials, k outputs.
"""
