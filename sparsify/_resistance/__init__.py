"""Resistances between any nodes, and the quantities made of them."""
