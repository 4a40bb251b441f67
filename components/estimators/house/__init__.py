"""Learns the house while the twin runs: its zone, its heating curve and its hot water."""
