"""The twin beside a live plant."""
