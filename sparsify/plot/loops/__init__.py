"""Compiled loops for the drawings."""
