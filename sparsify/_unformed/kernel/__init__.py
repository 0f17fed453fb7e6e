"""The graph of a kernel on points, by tiles or through a tree."""
