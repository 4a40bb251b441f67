"""What the predictive controllers share: one way to build and solve programs, and a block for each part."""
