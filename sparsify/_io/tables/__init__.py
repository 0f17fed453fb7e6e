"""Text tables: their lines, delimiters, headers and rows."""
