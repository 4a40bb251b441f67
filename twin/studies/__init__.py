"""Many runs: comparisons, sweeps, design searches and the papers."""
