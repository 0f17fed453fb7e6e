"""Graphs as users hold them: as objects of other libraries, and in files."""
