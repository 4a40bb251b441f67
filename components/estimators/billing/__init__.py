"""Keeps the bill."""
