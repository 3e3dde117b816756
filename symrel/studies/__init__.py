"""The verbs: one analysis, or many."""
