"""Measuring how far one Laplacian is from another."""
