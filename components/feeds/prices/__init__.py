"""Day-ahead electricity prices, as far as they are published, and estimates beyond."""
