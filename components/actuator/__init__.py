"""The only part that writes to a live plant, and the limits within which it does."""
