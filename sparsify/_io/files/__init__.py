"""Opening a file, telling its format, and handing it to the right reader."""
