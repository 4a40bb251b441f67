"""A run as separate processes on a broker."""
