"""The hot loops, compiled by Numba. They hold no policy: thresholds arrive as arguments."""
