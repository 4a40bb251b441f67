"""The way back to a live plant: where setpoints are written, and how they are kept up and let go in real time."""
