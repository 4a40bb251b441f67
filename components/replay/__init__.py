"""Recorded data as the source of measurements."""
