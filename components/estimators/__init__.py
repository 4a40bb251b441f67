"""Components that turn measurements into what is known of the plant. None sees the simulator."""
