"""The compiled loops of the folder above."""
