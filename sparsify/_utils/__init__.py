"""Types, option checks, progress and optional dependencies."""
