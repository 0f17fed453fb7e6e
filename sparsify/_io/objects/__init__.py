"""NetworkX graphs, matrices, frames and tensors, to and from the graphs of this package."""
