"""Transforms for the data sets and loaders of PyTorch Geometric."""

from ._sparsify import Sparsify

__all__ = ["Sparsify"]
