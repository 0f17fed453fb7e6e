"""The lowest eigenvalues and eigenvectors of a Laplacian."""
