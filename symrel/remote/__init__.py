"""Work sent to the workers of an executor."""
