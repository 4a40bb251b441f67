"""Forecasts of heating, cooling and hot water, learned while the twin runs."""
