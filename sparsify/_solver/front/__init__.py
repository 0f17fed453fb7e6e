"""The public solver and preconditioner, which may sparsify on the way."""
