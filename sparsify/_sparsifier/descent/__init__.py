"""Improving a sample by a descent on its error."""
