"""Graphs whose nodes fit on one machine and whose edges do not, on Dask."""

from ._public import sparsify_edges, spectral_error

__all__ = ["sparsify_edges", "spectral_error"]
