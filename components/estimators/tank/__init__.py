"""Estimates the tank's layers from its sensors."""
