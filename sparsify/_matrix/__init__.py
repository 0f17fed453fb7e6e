"""The paper for any tall matrix, behind `sparsify.matrix`."""
