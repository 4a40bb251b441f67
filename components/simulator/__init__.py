"""The simulated plant. No controller or estimator may import it."""
