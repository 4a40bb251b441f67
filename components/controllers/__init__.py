"""Controllers: each turns what is on the bus into setpoints."""
