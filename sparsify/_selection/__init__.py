"""Choosing the sample that meets a budget or an error."""
