"""The dashboard: one more reader of a running twin, or of a run's folder."""
