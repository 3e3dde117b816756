"""Distributions, as maps from a standard normal variable."""
