"""Choosing edges and weights against the spectral error itself."""
