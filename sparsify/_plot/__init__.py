"""What `sparsify.plot` is made of."""
