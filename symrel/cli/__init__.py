"""The command line. A command imports the engine inside its function, so that --help does not wait for NumPy."""

from symrel.cli.app import main

__all__ = ["main"]
