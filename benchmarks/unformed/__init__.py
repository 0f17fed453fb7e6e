"""Graphs that are never formed, beside the formed route and beside peers."""

from pathlib import Path

from . import kernels, projections


def report(folder: Path | None) -> None:
    """Points and links are read from the folders `points` and `bipartite` beside `folder`."""
    kernels.report(folder and folder.parent / "points")
    projections.report(folder and folder.parent / "bipartite")
