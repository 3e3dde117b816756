"""Structural reliability from a text model."""
