"""Validation at the boundary: whatever a user holds becomes three clean arrays."""
