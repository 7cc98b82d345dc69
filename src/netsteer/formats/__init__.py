"""Bytes to matrices, graphs and grid tables. No reader runs code from a file."""
