"""What `sparsify.distributed` is made of."""
