"""What the sampling methods are built from."""
