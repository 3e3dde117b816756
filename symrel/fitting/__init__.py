"""From test results to distributions."""
