"""Graphs compiled to batched NumPy code."""
