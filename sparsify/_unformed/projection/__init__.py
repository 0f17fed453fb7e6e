"""The projection of a bipartite graph onto one side."""
