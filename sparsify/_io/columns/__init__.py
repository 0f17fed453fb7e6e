"""Which columns of a table mean what, be it a file or a frame."""
