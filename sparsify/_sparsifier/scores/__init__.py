"""Estimating leverage scores: the rounds, the schemes of the paper, and the sketch."""
