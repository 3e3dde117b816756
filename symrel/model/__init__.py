"""A checked model, with every quantity as a graph."""
