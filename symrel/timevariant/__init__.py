"""Reliability over a life."""
