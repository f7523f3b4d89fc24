"""The sparse model for large data: compactly supported kernels, fitted from coarse to fine."""
