"""Keeps the ground model on the readings, with a Kalman filter on its error."""
