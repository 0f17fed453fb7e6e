"""From scores to a random sample of a given size."""
