"""Reliability at one instant, one method a file."""
