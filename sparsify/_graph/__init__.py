"""Graphs: their representations inside the package, and the way in and out."""
