"""Corrects the heat pump's curves from its meters, and detects its faults."""
