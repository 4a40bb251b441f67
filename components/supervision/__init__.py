"""What stands above the controllers: the arbiter, the actuator and the scorer."""
