"""Leverage scores: sketched, exact, and estimated by the paper's schemes."""
