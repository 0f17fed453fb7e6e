"""Graphs whose edges are visited in passes and never held all at once."""
