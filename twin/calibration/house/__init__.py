"""Learns the house from its log: the building, its heating and its hot water."""
