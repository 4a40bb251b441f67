"""Screens the measurements: takes out what cannot be trusted, and raises alarms."""
