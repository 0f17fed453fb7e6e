"""Laplacian systems: coordinates in which float64 suffices, multigrid, conjugate gradients."""
