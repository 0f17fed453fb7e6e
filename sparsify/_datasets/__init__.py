"""What `sparsify.datasets` is made of."""
