"""The Kron reduction of a graph onto some of its nodes."""
