"""A reader and a writer for each file format that is not a text table."""
