"""Graph files. Each reader yields a `Listing`, and knows nothing of the others."""
