"""Reads a run folder: series, figures and exports."""
