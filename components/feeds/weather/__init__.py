"""The weather: its true course for the simulator, and what could be known of it for everyone else."""
