"""What the rest runs on: compiling, threads, progress, warnings and checks of options."""
