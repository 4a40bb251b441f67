"""Typed messages, one module for each group of topics. Units stand in field names; heat into the ground is positive."""
