"""Fits a site to its own log, and says how well the log determines each value."""
