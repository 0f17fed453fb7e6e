"""Graphs that are given by a rule, and are never formed."""
